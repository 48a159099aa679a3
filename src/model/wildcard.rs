//! Patterns where `*` stands for any text. Matching never backtracks past a `*`, so no pattern is slow.

const MAX_TEXT_LENGTH: usize = 4096;

pub fn matches(pattern: &str, text: &str) -> bool {
    let mut pieces = pattern.split('*');
    let Some(mut rest) = text.strip_prefix(pieces.next().unwrap_or_default()) else { return false };
    let Some(last) = pieces.next_back() else { return rest.is_empty() };
    for piece in pieces {
        let Some((_, after)) = rest.split_once(piece) else { return false };
        rest = after;
    }
    rest.ends_with(last)
}

/// Like [`matches`], and `?` stands for one character, as in OSS's and S3's grammars.
pub fn matches_with_single(pattern: &str, text: &str) -> bool {
    if !pattern.contains('?') {
        return matches(pattern, text);
    }
    // Each piece is tried at each position, so the text is bounded. No key is this long.
    let text = &text[..text.floor_char_boundary(MAX_TEXT_LENGTH)];
    let (pattern, text): (Vec<char>, Vec<char>) = (pattern.chars().collect(), text.chars().collect());
    let fits = |piece: &[char], window: &[char]| {
        piece.iter().zip(window).all(|(wanted, found)| wanted == found || *wanted == '?')
    };
    let mut pieces = pattern.split(|&character| character == '*');
    let first = pieces.next().unwrap_or_default();
    let Some((_, mut rest)) = text.split_at_checked(first.len()).filter(|(start, _)| fits(first, start)) else {
        return false;
    };
    let Some(last) = pieces.next_back() else { return rest.is_empty() };
    for piece in pieces.filter(|piece| !piece.is_empty()) {
        let Some(at) = rest.windows(piece.len()).position(|window| fits(piece, window)) else { return false };
        rest = &rest[at + piece.len()..];
    }
    rest.len().checked_sub(last.len()).is_some_and(|at| fits(last, &rest[at..]))
}

pub fn matches_ignoring_case(pattern: &str, text: &str) -> bool {
    matches(&pattern.to_ascii_lowercase(), &text.to_ascii_lowercase())
}
