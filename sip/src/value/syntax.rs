//! The lexical rules that all headers share (RFC 3261 25.1).

use std::borrow::Cow;
use std::net::Ipv6Addr;
use std::str::FromStr;

pub(crate) fn is_token(text: &[u8]) -> bool {
    let allowed = |byte: &u8| {
        byte.is_ascii_alphanumeric()
            || matches!(byte, b'-' | b'.' | b'!' | b'%' | b'*' | b'_' | b'+' | b'`' | b'\'' | b'~')
    };
    !text.is_empty() && text.iter().all(allowed)
}

/// Decimal digits and nothing else: `str::parse` would also take a sign.
pub(crate) fn number<N: FromStr>(text: &str) -> Option<N> {
    text.bytes().all(|byte| byte.is_ascii_digit()).then(|| text.parse().ok())?
}

/// `text` before and after the byte at `at`.
fn around(text: &str, at: usize) -> Option<(&str, &str)> {
    Some((text.get(..at)?, text.get(at + 1..)?))
}

/// Splits at the first `delimiter`. On text this short a plain loop beats `str::split_once`.
pub(crate) fn cut(text: &str, delimiter: u8) -> Option<(&str, &str)> {
    around(text, text.bytes().position(|byte| byte == delimiter)?)
}

/// Splits at the first `delimiter` that is outside quotes and angle brackets.
pub(crate) fn cut_outside(text: &str, delimiter: u8) -> Option<(&str, &str)> {
    let bytes = text.as_bytes();
    let mut at = 0;
    loop {
        at += memchr::memchr3(delimiter, b'"', b'<', bytes.get(at..)?)?;
        at += match bytes.get(at..)? {
            [first, ..] if *first == delimiter => return around(text, at),
            [b'"', rest @ ..] => closing_quote(rest)? + 2,
            rest => memchr::memchr(b'>', rest)? + 1,
        };
    }
}

fn closing_quote(text: &[u8]) -> Option<usize> {
    let mut escaped = false;
    text.iter().position(|&byte| {
        let closes = byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        closes
    })
}

/// The trimmed, non-empty items of a list.
pub(crate) fn items(text: &str, delimiter: u8) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        while !rest.is_empty() {
            let (item, after) = cut_outside(rest, delimiter).unwrap_or((rest, ""));
            rest = after;
            if !item.trim_ascii().is_empty() {
                return Some(item.trim_ascii());
            }
        }
        None
    })
}

/// The name and value of `name=value`; the value of a bare `name` is empty.
pub(crate) fn pair(item: &str) -> (&str, &str) {
    let (name, value) = cut(item, b'=').unwrap_or((item, ""));
    (name.trim_ascii_end(), value.trim_ascii_start())
}

/// The content of a quoted string, or `text` itself if it is not one.
pub(crate) fn unquote(text: &str) -> Cow<'_, str> {
    let Some(inner) = text.strip_prefix('"').and_then(|text| text.strip_suffix('"')) else {
        return text.into();
    };
    if !inner.contains('\\') {
        return inner.into();
    }
    let mut chars = inner.chars();
    std::iter::from_fn(|| chars.next().and_then(|c| if c == '\\' { chars.next() } else { Some(c) }))
        .collect()
}

/// Fills an array from exactly twice as many hexadecimal digits.
pub(crate) fn unhex<const N: usize>(digits: &[u8]) -> Option<[u8; N]> {
    let (pairs, []) = digits.as_chunks::<2>() else { return None };
    let pairs: &[[u8; 2]; N] = pairs.try_into().ok()?;
    let nibble = |digit: u8| char::from(digit).to_digit(16);
    let mut bytes = [0; N];
    for (byte, &[high, low]) in bytes.iter_mut().zip(pairs) {
        *byte = (nibble(high)? << 4 | nibble(low)?) as u8;
    }
    Some(bytes)
}

/// Undoes `%XX`. A `%` without two digits stands for itself.
pub(crate) fn percent_decode(text: &str) -> Cow<'_, str> {
    if !text.contains('%') {
        return text.into();
    }
    let mut decoded = Vec::with_capacity(text.len());
    let mut rest = text.as_bytes();
    while let [first, after @ ..] = rest {
        let escape = after.split_at_checked(2).filter(|_| *first == b'%');
        let escape = escape.and_then(|(digits, after)| Some((unhex(digits)?, after)));
        let ([byte], after) = escape.unwrap_or(([*first], after));
        decoded.push(byte);
        rest = after;
    }
    String::from_utf8_lossy(&decoded).into_owned().into()
}

/// Reads `host[:port]`. An IPv6 host loses its brackets.
pub(crate) fn host_port(text: &str) -> Option<(&str, Option<u16>)> {
    let (host, rest) = match text.strip_prefix('[') {
        Some(text) => cut(text, b']').filter(|(host, _)| host.parse::<Ipv6Addr>().is_ok())?,
        None => {
            let in_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"-._".contains(byte);
            text.split_at_checked(text.bytes().take_while(in_name).count())?
        }
    };
    let port = match rest.trim_ascii() {
        "" => None,
        rest => Some(number(rest.strip_prefix(':')?.trim_ascii())?),
    };
    (!host.is_empty()).then_some((host, port))
}
