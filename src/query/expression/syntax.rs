//! Parses an expression such as `(*table)[i].next->size` by recursive descent.

/// More brackets and stars than this are refused, so that no input overflows the stack.
const MAX_NESTING: usize = 64;

/// A name, and the operators that are applied to it in turn.
#[derive(Debug, PartialEq)]
pub(super) struct Expression<'t> {
    /// The leading name, which may be qualified: `ns::Type::member`.
    pub root: &'t str,
    pub steps: Vec<Step<'t>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step<'t> {
    Dereference,
    /// `.name` or `->name`. As in a debugger, the two are interchangeable.
    Member {
        name: &'t str,
        is_arrow: bool,
    },
    /// `[index]`. `None` if the index is not an integer literal, and so may be any element.
    Index(Option<i64>),
}

/// Parses a whole expression. An error says what was expected, and where.
pub(super) fn parse(text: &str) -> Result<Expression<'_>, String> {
    let mut rest = text;
    let path = unary(&mut rest, 0).and_then(|path| match rest.trim_start() {
        "" => Ok(path),
        _ => Err("`.`, `->`, `[` or the end"),
    });
    path.map_err(|wanted| match rest.trim() {
        "" => format!("expected {wanted} at its end"),
        rest => format!("expected {wanted} at `{rest}`"),
    })
}

fn unary<'t>(rest: &mut &'t str, depth: usize) -> Result<Expression<'t>, &'static str> {
    if depth > MAX_NESTING {
        return Err("fewer brackets");
    }
    if eat(rest, "*") {
        let mut path = unary(rest, depth + 1)?;
        path.steps.push(Step::Dereference);
        return Ok(path);
    }
    let mut path = if eat(rest, "(") {
        let inner = unary(rest, depth + 1)?;
        eat(rest, ")").then_some(inner).ok_or("`)`")?
    } else {
        Expression { root: name(rest, true).ok_or("a name")?, steps: Vec::new() }
    };
    loop {
        let is_arrow = eat(rest, "->");
        if is_arrow || eat(rest, ".") {
            path.steps.push(Step::Member { name: name(rest, false).ok_or("a member")?, is_arrow });
        } else if eat(rest, "[") {
            let index = up_to_closing(rest, '[', ']').ok_or("`]`")?;
            path.steps.push(Step::Index(index.trim().parse().ok()));
        } else {
            return Ok(path);
        }
    }
}

fn eat(rest: &mut &str, token: &str) -> bool {
    rest.trim_start().strip_prefix(token).map(|after| *rest = after).is_some()
}

fn name<'t>(rest: &mut &'t str, may_be_qualified: bool) -> Option<&'t str> {
    let start = rest.trim_start();
    let mut after = start;
    loop {
        let before = after.len();
        after = after.trim_start_matches(|it: char| it.is_alphanumeric() || "_$%".contains(it));
        (after.len() < before).then_some(())?;
        if may_be_qualified && let Some(mut arguments) = after.strip_prefix('<') {
            up_to_closing(&mut arguments, '<', '>')?;
            after = arguments;
        }
        match after.strip_prefix("::").filter(|_| may_be_qualified) {
            Some(next) => after = next,
            None => break,
        }
    }
    *rest = after;
    Some(&start[..start.len() - after.len()])
}

/// Consumes up to the `close` that matches an already consumed `open`. Returns the text between.
fn up_to_closing<'t>(rest: &mut &'t str, open: char, close: char) -> Option<&'t str> {
    let mut depth = 1;
    let end = rest.find(|it| {
        depth += i32::from(it == open) - i32::from(it == close);
        depth == 0
    })?;
    let inside = &rest[..end];
    *rest = &rest[end + 1..];
    Some(inside)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_star_binds_less_tightly_than_what_follows_a_name() {
        let member = Step::Member { name: "x", is_arrow: true };
        assert_eq!(parse("*p->x").unwrap().steps, [member, Step::Dereference]);
        assert_eq!(parse(" ( *p ) -> x").unwrap().steps, [Step::Dereference, member]);
    }

    #[test]
    fn an_index_is_a_number_or_any_element() {
        assert_eq!(
            parse("v[2][a[i] + 1]").unwrap().steps,
            [Step::Index(Some(2)), Step::Index(None)]
        );
    }

    #[test]
    fn a_name_may_have_scopes_and_template_arguments() {
        assert_eq!(
            parse("db::List<pair<int, int> >::head_->next").unwrap().root,
            "db::List<pair<int, int> >::head_"
        );
    }

    #[test]
    fn a_slip_is_pointed_at() {
        assert_eq!(parse("p->").unwrap_err(), "expected a member at its end");
        assert_eq!(parse("p + 1").unwrap_err(), "expected `.`, `->`, `[` or the end at `+ 1`");
        assert!(parse(&"(".repeat(10_000)).is_err());
    }
}
