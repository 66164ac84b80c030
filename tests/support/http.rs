//! An HTTP/1.1 client. A library would tidy up the very requests that we want to send.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::Value;

pub struct Connection {
    address: String,
    socket: TcpStream,
    stream: BufReader<Box<dyn Stream>>,
}

pub trait Stream: Read + Write + Send {}

impl<S: Read + Write + Send> Stream for S {}

#[derive(Debug)]
pub struct Response {
    pub status: u16,
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
    /// Whether the body ended as its framing said it would.
    pub is_complete: bool,
}

impl Connection {
    pub fn open(address: &str) -> Self {
        Self::through(address, |socket| socket)
    }

    pub fn through<S: Stream + 'static>(address: &str, wrap: impl FnOnce(TcpStream) -> S) -> Self {
        let socket = TcpStream::connect(address).unwrap();
        socket.set_nodelay(true).unwrap();
        socket.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
        let stream: Box<dyn Stream> = Box::new(wrap(socket.try_clone().unwrap()));
        Self { address: address.to_owned(), socket, stream: BufReader::new(stream) }
    }

    pub fn send(&mut self, bytes: impl AsRef<[u8]>) {
        self.stream.get_mut().write_all(bytes.as_ref()).unwrap();
    }

    pub fn send_head(&mut self, method: &str, target: &str, headers: &[&str]) {
        let host = format!("Host: {}", self.address);
        let own_host =
            (!headers.iter().any(|header| header.starts_with("Host:"))).then_some(&*host);
        let lines: String =
            headers.iter().copied().chain(own_host).map(|h| format!("{h}\r\n")).collect();
        self.send(format!("{method} {target} HTTP/1.1\r\n{lines}\r\n"));
    }

    pub fn request(&mut self, method: &str, target: &str, headers: &[&str]) -> Response {
        self.send_head(method, target, headers);
        if method == "HEAD" { self.read_head() } else { self.read() }
    }

    pub fn request_with_body(
        &mut self,
        method: &str,
        target: &str,
        headers: &[&str],
        body: &[u8],
    ) -> Response {
        let length = format!("Content-Length: {}", body.len());
        self.send_head(method, target, &[headers, &[&length]].concat());
        self.send(body);
        self.read()
    }

    pub fn read(&mut self) -> Response {
        let mut response = self.read_head();
        let mut body = Vec::new();
        response.is_complete = self.read_body(&response, |piece| body.extend_from_slice(piece));
        Response { body, ..response }
    }

    pub fn read_head(&mut self) -> Response {
        let status_line = self.line().expect("the connection closed with no answer");
        let status = status_line.split(' ').nth(1).unwrap().parse().unwrap();
        let headers = std::iter::from_fn(|| {
            let line = self.line().unwrap();
            line.split_once(": ").map(|(name, value)| (name.to_lowercase(), value.to_owned()))
        });
        Response { status, headers: headers.collect(), body: Vec::new(), is_complete: true }
    }

    /// Says whether the body was whole.
    pub fn read_body(&mut self, head: &Response, mut take: impl FnMut(&[u8])) -> bool {
        let mut piece = Vec::new();
        let mut read = |this: &mut Self, length: usize| -> bool {
            piece.resize(length, 0);
            this.stream.read_exact(&mut piece).map(|()| take(&piece)).is_ok()
        };
        if head.header("transfer-encoding").is_none() {
            return read(self, head.header("content-length").map_or(0, |n| n.parse().unwrap()));
        }
        while let Some(length) = self.line().map(|size| usize::from_str_radix(&size, 16).unwrap()) {
            if !read(self, length) || self.line().is_none() {
                break;
            }
            if length == 0 {
                return true;
            }
        }
        false
    }

    /// The next chunk of a chunked body. `None` at its end, or if the connection closes.
    pub fn read_chunk(&mut self) -> Option<Vec<u8>> {
        let mut chunk = vec![0; usize::from_str_radix(&self.line()?, 16).unwrap()];
        self.stream.read_exact(&mut chunk).ok()?;
        self.line()?;
        (!chunk.is_empty()).then_some(chunk)
    }

    /// Waits for the other side to close, and says whether it sent nothing more first.
    pub fn closes_silently(&mut self) -> bool {
        match self.stream.fill_buf() {
            Ok(rest) => rest.is_empty(),
            Err(error) => error.kind() == std::io::ErrorKind::ConnectionReset,
        }
    }

    pub fn socket(&self) -> &TcpStream {
        &self.socket
    }

    fn line(&mut self) -> Option<String> {
        let mut line = String::new();
        self.stream.read_line(&mut line).ok()?;
        line.strip_suffix("\r\n").map(str::to_owned)
    }
}

impl Response {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn count(&self) -> Option<i64> {
        self.header("x-dservice-list-count").map(|count| count.parse().unwrap())
    }

    pub fn link(&self, rel: &str) -> Option<String> {
        let ending = format!(">; rel=\"{rel}\"");
        let mut links = self.header("link")?.split(',');
        links
            .find_map(|link| Some(link.trim().strip_prefix('<')?.strip_suffix(&ending)?.to_owned()))
    }

    pub fn text(&self) -> &str {
        str::from_utf8(&self.body).unwrap()
    }

    pub fn json(&self) -> Value {
        super::parse(self.text())
    }

    pub fn column(&self, member: &str) -> Value {
        self.json().as_array().unwrap().iter().map(|row| row.get(member).unwrap().clone()).collect()
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!((self.status, self.is_complete), (200, true), "{}", self.text());
        self
    }

    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}", self.text());
        self
    }

    /// The row or line, the property and the code of each fault in a problem document.
    pub fn faults(&self) -> Value {
        let problem = self.json();
        let faults =
            problem["faults"].as_array().unwrap_or_else(|| panic!("no faults in {problem}"));
        let place = |fault: &Value| fault.get("row").unwrap_or(&fault["line"]).clone();
        faults
            .iter()
            .map(|fault| serde_json::json!([place(fault), fault["property"], fault["code"]]))
            .collect()
    }

    /// Asserts a problem document whose detail and hint hold each of `words`.
    #[track_caller]
    pub fn assert_problem(&self, status: u16, code: &str, words: &[&str]) {
        assert_eq!(self.status, status, "{}", self.text());
        assert_eq!(self.header("content-type"), Some("application/problem+json"));
        let problem = self.json();
        assert_eq!(
            (&problem["status"], &problem["code"]),
            (&status.into(), &code.into()),
            "{problem}"
        );
        assert_eq!(problem["request_id"].as_str(), self.header("x-request-id"));
        let said = format!("{} {}", problem["detail"].as_str().unwrap(), problem["hint"]);
        for word in words {
            assert!(said.contains(word), "no `{word}` in: {said}");
        }
    }
}
