//! An answer, and the checks that tests make on it. A failed check prints the whole exchange.

use std::fmt;

use quick_xml::Reader;
use quick_xml::events::Event;

use super::http::Headers;

pub struct Response {
    pub status: u16,
    pub status_line: String,
    pub headers: Headers,
    pub body: Vec<u8>,
    pub(super) request: String,
}

impl Response {
    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{self}");
        self
    }

    #[track_caller]
    pub fn expect_error(self, status: u16, code: &str) -> Self {
        let this = self.expect(status);
        assert_eq!(this.xml("Error/Code"), code, "{this}");
        this
    }

    #[track_caller]
    pub fn expect_body(self, status: u16, body: impl AsRef<[u8]>) -> Self {
        let this = self.expect(status);
        let (expected, got) = (body.as_ref(), this.body.len());
        assert!(this.body == expected, "expected {} bytes, got {got}: {}{this}", expected.len(), excerpt(expected));
        this
    }

    /// Checks the value, and the exact spelling of the name.
    #[track_caller]
    pub fn expect_header(self, name: &str, value: &str) -> Self {
        assert_eq!(self.header(name), value, "{name}{self}");
        self
    }

    #[track_caller]
    pub fn expect_no_header(self, name: &str) -> Self {
        assert_eq!(self.find(name), None, "{name}{self}");
        self
    }

    /// The one header spelt exactly `name`. Several SDKs look headers up by exact case.
    #[track_caller]
    pub fn header(&self, name: &str) -> String {
        let found: Vec<_> = self.headers.0.iter().filter(|(n, _)| n == name).collect();
        assert_eq!(found.len(), 1, "headers spelt {name}{self}");
        found[0].1.clone()
    }

    /// A header in any spelling.
    pub fn find(&self, name: &str) -> Option<&str> {
        self.headers.find(name)
    }

    pub fn text(&self) -> &str {
        std::str::from_utf8(&self.body).expect("a body in UTF-8")
    }

    /// The text of the one element whose path ends with `path`, such as `Error/Code`.
    #[track_caller]
    pub fn xml(&self, path: &str) -> String {
        let mut found = self.xml_all(path);
        assert_eq!(found.len(), 1, "elements at {path}{self}");
        found.remove(0)
    }

    /// The text of every element whose path ends with `path`, in document order.
    pub fn xml_all(&self, path: &str) -> Vec<String> {
        let wanted: Vec<_> = path.split('/').map(str::to_owned).collect();
        let elements = self.elements().into_iter();
        let found = elements.filter(|(path, _)| path.ends_with(&wanted));
        found.map(|(_, text)| text).collect()
    }

    /// The names of the root's children, in document order.
    pub fn xml_children(&self) -> Vec<String> {
        let paths = self.elements().into_iter().map(|(path, _)| path);
        let children = paths.filter(|path| path.len() == 2);
        children.map(|mut path| path.remove(1)).collect()
    }

    /// The path and unescaped content of each element, in the order in which they close.
    fn elements(&self) -> Vec<(Vec<String>, String)> {
        let text = self.text();
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        let position = |reader: &Reader<_>| usize::try_from(reader.buffer_position()).unwrap();
        let (mut path, mut starts, mut elements) = (Vec::new(), Vec::new(), Vec::new());
        loop {
            let before = position(&reader);
            match reader.read_event().expect("well-formed XML") {
                Event::Start(tag) => {
                    path.push(tag.name().as_ref().to_owned());
                    starts.push(position(&reader));
                }
                Event::End(_) => {
                    let content = &text[starts.pop().unwrap()..before];
                    let content = quick_xml::escape::unescape(content).expect("escaped text");
                    elements.push((path.clone(), content.into_owned()));
                    path.pop();
                }
                Event::Eof => return elements,
                _ => {}
            }
        }
    }
}

impl fmt::Display for Response {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let head = self.headers.render(&self.status_line);
        write!(f, "\n{}{head}{}", self.request, excerpt(&self.body))
    }
}

fn excerpt(bytes: &[u8]) -> String {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.chars().take(2000).collect(),
        Err(_) => "(binary)".to_owned(),
    }
}
