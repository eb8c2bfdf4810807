//! The nodes that stand for what an object holds, and the copies that carry it to other objects.

use smallvec::SmallVec;

use super::{Content, Graph, NodeId, Pointer, Task};
use crate::memory::offsets::{Extent, Offsets};
use crate::memory::points_to::objects::{Object, ObjectId};

/// Past this many, an object's further cells stand for all of it.
const MAX_CELLS: usize = 256;

/// A standing copy of `window` to `at` in another object.
#[derive(Clone, Copy)]
pub(super) struct Channel {
    pub window: Extent,
    pub to: ObjectId,
    pub at: Offsets,
}

impl Graph {
    pub(super) fn open_channel(&mut self, from: ObjectId, channel: Channel) {
        let content = &mut self.contents[from];
        content.channels.push(channel);
        let taken = content.written.iter().filter(|(extent, _)| extent.overlaps(channel.window));
        self.tasks.extend(taken.map(|&(extent, cell)| Task::Forward(extent, cell, channel)));
    }

    pub(super) fn read_cell(&mut self, object: ObjectId, extent: Extent) -> NodeId {
        self.cell(object, extent, false)
    }

    pub(super) fn written_cell(&mut self, object: ObjectId, extent: Extent) -> NodeId {
        self.cell(object, extent, true)
    }

    fn cell(&mut self, object: ObjectId, extent: Extent, is_written: bool) -> NodeId {
        if let Object::Group(group) = self.objects[object] {
            return group.node();
        }
        let extent = extent.absolute();
        if let Some(&known) = self.cells.get(&(object, extent, is_written)) {
            return known;
        }
        let content = &self.contents[object];
        let peers = if is_written { &content.written } else { &content.read };
        if peers.len() >= MAX_CELLS && extent != Extent::EVERYTHING {
            return self.cell(object, Extent::EVERYTHING, is_written);
        }
        let cell = self.add_node(false);
        self.cells.insert((object, extent, is_written), cell);
        let Content { written, read, channels, .. } = &mut self.contents[object];
        let (peers, others) = if is_written { (written, read) } else { (read, written) };
        peers.push((extent, cell));
        if is_written {
            let takers = channels.iter().filter(|channel| extent.overlaps(channel.window));
            self.tasks.extend(takers.map(|&channel| Task::Forward(extent, cell, channel)));
        }
        let overlapping: SmallVec<[NodeId; 8]> = others
            .iter()
            .filter(|(other, _)| other.overlaps(extent))
            .map(|&(_, node)| node)
            .collect();
        for other in overlapping {
            let (from, to) = if is_written { (cell, other) } else { (other, cell) };
            self.flow(Pointer::to(from), to);
        }
        cell
    }
}
