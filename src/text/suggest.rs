//! "Did you mean" suggestions: the known names that are closest to a misspelt name.

const MAX_SUGGESTIONS: usize = 3;

/// The few candidates that resemble `name`, the nearest first.
pub(crate) fn nearest<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Vec<&'a str> {
    let wanted = name.to_lowercase();
    let tolerance = wanted.len().div_ceil(3);
    let mut ranked: Vec<(usize, &str)> = candidates
        .into_iter()
        .filter_map(|candidate| {
            let known = candidate.to_lowercase();
            let extends = wanted.len() >= 3 && known.contains(&wanted);
            if !extends && known.len().abs_diff(wanted.len()) > tolerance {
                return None;
            }
            let distance = strsim::osa_distance(&wanted, &known);
            (extends || distance <= tolerance).then_some((distance, candidate))
        })
        .collect();
    ranked.sort_unstable();
    ranked.dedup();
    ranked.into_iter().take(MAX_SUGGESTIONS).map(|(_, candidate)| candidate).collect()
}

/// The end of an error message: ``; did you mean `a` or `b`?``, or nothing.
pub(crate) fn did_you_mean<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> String {
    let quoted: Vec<String> =
        nearest(name, candidates).iter().map(|near| format!("`{near}`")).collect();
    if quoted.is_empty() {
        String::new()
    } else {
        format!("; did you mean {}?", quoted.join(" or "))
    }
}
