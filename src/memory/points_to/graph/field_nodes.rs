//! The graph nodes for the contents of objects, which make the analysis field-sensitive.
//!
//! An object has a *cell* for each extent (byte range) that is written, which flows into the cell
//! of each overlapping extent that is read. Objects that are merged into the *summary* object of
//! their type share its cells. Any other summary has no contents: its cells load from and store to
//! its *members*, the addresses that it stands for. A *view*, which stands for all structs of one
//! type in untyped storage such as a `char` buffer, exchanges contents with that storage.

use smallvec::SmallVec;

use super::{Channel, ConstraintGraph, Content, Edge, Level, Pointer, SetId, Task};
use crate::memory::points_to::objects::{Object, ObjectId, Pointee, Pool, Summary};
use crate::memory::strided_offsets::{Extent, Offsets};
use crate::memory::types::{ObjectType, Room};

/// Once an object has this many cells, further writes go to one cell per scalar or array in the
/// object's type. Copies within an array would otherwise make ever more extents.
const MAX_EXACT_CELLS: usize = 24;
/// Once an object has this many cells, all further accesses share one cell for the whole object.
const MAX_CELLS: usize = 1024;

impl ConstraintGraph {
    /// The cells whose values a read of `extent` may return. `object` must not be a summary.
    pub(crate) fn held_in(
        &self,
        object: ObjectId,
        extent: Extent,
    ) -> impl Iterator<Item = SetId> + '_ {
        let object = self.holder(object);
        let written = self.contents[object].written.iter();
        let own = written.filter(move |(other, _)| other.overlaps(extent));
        let in_views =
            self.views_over(object, extent).iter().flat_map(|&view| &self.contents[view].written);
        own.chain(in_views).map(|&(_, cell)| cell)
    }

    /// The views that an access to these bytes may touch.
    pub(crate) fn views_over(&self, object: ObjectId, extent: Extent) -> &[ObjectId] {
        let Content { ty, ref views, ref library_views, .. } = self.contents[object];
        if views.is_empty() || ty.is_array && extent.offsets.stride() == 1 {
            return views;
        }
        match self.types.room(ty, extent, 0) {
            Some(Room::ForAny) => views,
            Some(Room::ForLibrary) => library_views,
            None => &[],
        }
    }

    pub(crate) fn direct_views(&self, object: ObjectId) -> &[ObjectId] {
        &self.contents[object].direct_views
    }

    /// Maps an access to the object and extent whose cells it should read or write.
    pub(super) fn accessed(
        &mut self,
        object: ObjectId,
        extent: Extent,
        pointee: Pointee,
    ) -> (ObjectId, Extent) {
        match (self.objects[object], pointee) {
            (Object::Summary(Summary::Pool(Pool::Escaped)), _) => (object, Extent::EVERYTHING),
            // A pool is a summary of mixed types. Access its sub-summary for the accessed type at
            // offset 0, since the members of that sub-summary already include their offsets.
            (Object::Summary(Summary::Pool(pool)), _) => {
                let size = if let Pointee::Scalar(size) = pointee { size } else { 1 };
                (self.part(pool, pointee), Extent::new(Offsets::ZERO, size))
            }
            _ => self.located(object, extent),
        }
    }

    /// Normalises an access. An access beyond a view's struct goes to the storage under the view.
    pub(crate) fn located(&self, object: ObjectId, extent: Extent) -> (ObjectId, Extent) {
        match self.objects[object] {
            Object::View(_) | Object::Summary(Summary::Storage(_)) => {
                let (object, offsets) = self.normalized(object, extent.offsets);
                (object, Extent { offsets, ..extent })
            }
            Object::Summary(
                Summary::Records(record) | Summary::Part(_, Pointee::Record(record)),
            ) => {
                let size = self.types.size(record).max(1);
                let is_element = self.types.is_indexed(record) && extent.offsets.stride() == 0;
                let offsets = if is_element { extent.offsets.modulo(size) } else { extent.offsets };
                let inside = self.types.within_record(record, offsets);
                (object, Extent { offsets: inside.unwrap_or(extent.offsets), ..extent })
            }
            _ => (object, extent),
        }
    }

    pub(super) fn open_channel(&mut self, mut from: ObjectId, mut channel: Channel) {
        from = self.holder(from);
        if let Some(members) = self.forwards_to(from).filter(|_| from != Pool::Escaped.object()) {
            from = self.buffer_of(from, members, channel.window);
            channel.window = Extent::new(Offsets::ZERO, channel.window.size);
        }
        if from == Pool::Escaped.object() {
            let escaped = Pool::Escaped.node();
            return self.tasks.push(Task::Forward(Extent::EVERYTHING, escaped, channel));
        }
        let content = &mut self.contents[from];
        content.channels.push(channel);
        let taken = content.written.iter().filter(|(extent, _)| extent.overlaps(channel.window));
        self.tasks.extend(taken.map(|&(extent, cell)| Task::Forward(extent, cell, channel)));
        for view in self.views_over(from, channel.window).to_vec() {
            let everything = self.read_cell(view, Extent::EVERYTHING);
            self.tasks.push(Task::Forward(Extent::EVERYTHING, everything, channel));
        }
    }

    pub(super) fn read_cell(&mut self, object: ObjectId, extent: Extent) -> SetId {
        self.cell(object, extent, false)
    }

    pub(super) fn written_cell(&mut self, object: ObjectId, extent: Extent) -> SetId {
        self.cell(object, extent, true)
    }

    pub(super) fn overlay(&mut self, view: ObjectId, object: ObjectId, is_direct: bool) {
        if let Some(members) = self.contents[object].members {
            let is_direct = matches!(self.objects[object], Object::Summary(Summary::Storage(_)));
            return self.attach_once(members, Edge::Overlay { view, is_direct });
        }
        if is_direct && !self.contents[object].direct_views.contains(&view) {
            self.contents[object].direct_views.push(view);
        }
        if view == object || self.contents[object].views.contains(&view) {
            return;
        }
        if self.contents[object].is_escaped {
            self.escape_whole(view);
        }
        if self.holder(object) != object {
            self.add_view(view, object);
        }
        if self.holder(object) == object || self.is_small_program() {
            self.link_cells_to_view(view, self.holder(object));
        }
    }

    /// Marks the object as escaped: code outside the program may read and overwrite its pointers.
    pub(super) fn escape(&mut self, object: ObjectId) {
        let content = &mut self.contents[object];
        if std::mem::replace(&mut content.is_escaped, true) {
            return;
        }
        content.is_in[Pool::Escaped as usize] = true;
        if let Some(members) = content.members {
            return self.tasks.push(Task::Attach(members, Edge::Escape));
        }
        content.views.clone().into_iter().for_each(|view| self.escape_whole(view));
        self.open(self.holder(object));
    }

    /// Merges the object's cells into a summary's, so that a type needs about one cell per field.
    pub(super) fn merge(&mut self, object: ObjectId, summary: ObjectId) {
        let content = &mut self.contents[object];
        if content.merged_into.replace(summary).is_some() {
            return;
        }
        let (written, read) =
            (std::mem::take(&mut content.written), std::mem::take(&mut content.read));
        let (channels, views, is_open) =
            (std::mem::take(&mut content.channels), content.views.clone(), content.is_open);
        written
            .into_iter()
            .for_each(|(extent, cell)| self.initialize(summary, extent, Pointer::to(cell)));
        for (extent, cell) in read {
            let shared = self.read_cell(summary, extent);
            self.flow(Pointer::to(shared), cell);
        }
        channels.into_iter().for_each(|channel| self.open_channel(summary, channel));
        if self.is_small_program() {
            views.into_iter().for_each(|view| self.link_cells_to_view(view, summary));
        }
        if is_open {
            self.open(summary);
        }
    }

    /// The object whose cells this one uses: the summary that it was merged into, or itself.
    fn holder(&self, object: ObjectId) -> ObjectId {
        self.contents[object].merged_into.unwrap_or(object)
    }

    /// If the object is a summary that forwards accesses to its members, the node of those members.
    fn forwards_to(&self, object: ObjectId) -> Option<SetId> {
        self.contents[object]
            .members
            .filter(|_| !matches!(self.objects[object], Object::Summary(Summary::Objects(_))))
    }

    fn escape_whole(&mut self, object: ObjectId) {
        let start = self.start_of(object);
        self.add_member(Pool::Escaped.object(), start);
    }

    fn open(&mut self, object: ObjectId) {
        let content = &mut self.contents[object];
        if std::mem::replace(&mut content.is_open, true) {
            return;
        }
        let join = Edge::Join { summary: Pool::Escaped.object(), offsets: Offsets::ZERO };
        self.tasks.extend(content.written.iter().map(|&(_, cell)| Task::Attach(cell, join)));
        if self.objects[object].is_writable() {
            self.initialize(object, Extent::EVERYTHING, Pointer::to(Pool::Escaped.node()));
        }
    }

    fn add_view(&mut self, view: ObjectId, object: ObjectId) {
        let record = self.contents[view].ty.element;
        let is_library = record.is_some_and(|it| self.types.may_be_library_record(it));
        self.contents[object].views.push(view);
        self.contents[object].library_views.extend(is_library.then_some(view));
    }

    fn link_cells_to_view(&mut self, view: ObjectId, object: ObjectId) {
        if self.contents[object].views.contains(&view) {
            return;
        }
        self.add_view(view, object);
        let content = &self.contents[object];
        let written = content.written.iter().map(|&cell| (cell, true));
        let cells: Vec<_> = written.chain(content.read.iter().map(|&cell| (cell, false))).collect();
        for channel in content.channels.clone() {
            if self.views_over(object, channel.window).last() == Some(&view) {
                let everything = self.read_cell(view, Extent::EVERYTHING);
                self.tasks.push(Task::Forward(Extent::EVERYTHING, everything, channel));
            }
        }
        for ((extent, cell), is_written) in cells {
            if self.views_over(object, extent).last() == Some(&view) {
                self.link_to_view(view, cell, is_written);
            }
        }
    }

    fn buffer_of(&mut self, summary: ObjectId, members: SetId, extent: Extent) -> ObjectId {
        if let Some(&(_, known)) = self.contents[summary].buffers.iter().find(|it| it.0 == extent) {
            return known;
        }
        let buffer = self.add_object(Object::Scratch, ObjectType::default());
        self.contents[summary].buffers.push((extent, buffer));
        let edge = Edge::CopyFrom { buffer, extent, pointee: Pointee::Anything };
        self.tasks.push(Task::Attach(members, edge));
        buffer
    }

    fn cell(&mut self, object: ObjectId, extent: Extent, is_written: bool) -> SetId {
        let (is_outside, object) = (object == Pool::Escaped.object(), self.holder(object));
        let members = self.forwards_to(object);
        let is_bytewise = extent.offsets.stride() == 1;
        let is_word = matches!(extent.size, 4 | 8);
        let extent = match self.objects[object] {
            _ if is_outside => Extent::EVERYTHING,
            // These summaries' members already include their offsets, so access offset 0.
            Object::Summary(
                Summary::Storage(_) | Summary::Part(_, Pointee::Anything | Pointee::Storage),
            ) => Extent::new(Offsets::ZERO, 1),
            Object::Summary(Summary::Part(_, Pointee::Scalar(size))) => {
                Extent::new(Offsets::ZERO, size)
            }
            _ if is_bytewise => Extent::new(extent.offsets.absolute(), 1),
            Object::Summary(Summary::Objects(ObjectType {
                element: Some(element),
                is_array: true,
                ..
            })) => extent.in_any_element(self.types.size(element).max(1)).absolute(),
            _ => extent.absolute(),
        };
        if let Some(&known) = self.cells.get(&(object, extent, is_written)) {
            return known;
        }
        let content = &self.contents[object];
        let peers = if is_written { &content.written } else { &content.read };
        if peers.len() >= MAX_CELLS && extent.offsets != Offsets::ANYWHERE {
            return self.cell(object, Extent::EVERYTHING, is_written);
        }
        let is_scalar = extent.offsets.stride() == 0
            && extent.size <= 16
            && !content.ty.is_array
            && content.ty.element.is_some();
        let limit = if is_scalar { 4 * MAX_EXACT_CELLS } else { MAX_EXACT_CELLS };
        if peers.len() >= limit
            && (is_written || content.ty.element.is_none())
            && !matches!(
                self.objects[object],
                Object::Scratch
                    | Object::Table(_)
                    | Object::Vtable(_)
                    | Object::Summary(Summary::Vtables)
            )
            && let leaves = self.types.leaves_at(content.ty, extent)
            && !leaves.contains(&extent)
            && !leaves.is_empty()
        {
            let cell = self.add_node(None);
            self.cells.insert((object, extent, is_written), cell);
            for leaf in leaves {
                let whole = self.cell(object, leaf, is_written);
                self.connect(cell, whole, is_written);
            }
            return cell;
        }
        // Array indexing into a lone struct usually means that the points-to set is too large.
        let is_astray = !self.is_small_program()
            && extent.offsets.stride() != 0
            && !extent.offsets.is_bounded()
            && content.ty.element.is_some_and(|it| self.types.record(it).is_some())
            && !content.ty.is_array;
        let is_buffer = match self.objects[object] {
            Object::Summary(Summary::Part(_, Pointee::Scalar(_)) | Summary::Storage(_)) => true,
            // Variadic arguments are read at unknown byte offsets, but do hold real pointers.
            Object::Scratch => false,
            Object::Global(_) | Object::Local(..) if content.ty.element.is_none() => false,
            // The stand-ins for library functions load a struct's pointers as one word at an
            // unknown offset. That is not a bytewise read, so keep the cell precise.
            Object::Global(_) | Object::Table(_) | Object::Local(..) if !is_written && is_word => {
                false
            }
            _ => is_bytewise || is_written && is_astray,
        };
        let level = if is_buffer && self.is_typed { Level::Bytes } else { Level::Exact };
        let level = if is_outside { Level::Unbounded } else { level };
        let cell = self.add_node_at(level, None);
        self.cells.insert((object, extent, is_written), cell);
        let Content { written, read, channels, is_open, .. } = &mut self.contents[object];
        let (peers, others) = if is_written { (written, read) } else { (read, written) };
        peers.push((extent, cell));
        if is_written && (is_outside || *is_open) {
            let join = Edge::Join { summary: Pool::Escaped.object(), offsets: Offsets::ZERO };
            self.tasks.push(Task::Attach(cell, join));
        }
        if let Some(members) = members {
            let pointee = Pointee::Anything;
            let edge = if is_written {
                Edge::Store { from: cell, extent, pointee }
            } else {
                Edge::Load { to: cell, extent, pointee }
            };
            self.tasks.extend((!is_outside).then_some(Task::Attach(members, edge)));
            return cell;
        }
        if is_written {
            let takers = channels.iter().filter(|channel| extent.overlaps(channel.window));
            self.tasks.extend(takers.map(|&channel| Task::Forward(extent, cell, channel)));
        }
        let overlapping = others.iter().filter(|it| it.0.overlaps(extent)).map(|it| it.1);
        for other in overlapping.collect::<SmallVec<[_; 8]>>() {
            self.connect(cell, other, is_written);
        }
        for view in self.views_over(object, extent).to_vec() {
            self.link_to_view(view, cell, is_written);
        }
        cell
    }

    /// Connects a cell of untyped storage with a view over it. Two views over the same storage do
    /// not exchange their contents in this way.
    fn link_to_view(&mut self, view: ObjectId, cell: SetId, is_written: bool) {
        let everything = self.cell(view, Extent::EVERYTHING, is_written);
        self.connect(cell, everything, is_written);
    }

    /// Adds a flow from `cell` to `other` if `cell` is written, and the reverse if it is read.
    fn connect(&mut self, cell: SetId, other: SetId, is_written: bool) {
        let (from, to) = if is_written { (cell, other) } else { (other, cell) };
        self.flow(Pointer::to(from), to);
    }
}
