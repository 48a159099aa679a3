//! DNS for the captured names. `--dns` and the kernel redirect both answer with this code.

#![cfg_attr(not(target_os = "linux"), expect(unused_imports, reason = "only Linux has the kernel redirect"))]

mod message;
mod resolv_conf;
mod server;
mod transport;

pub use self::message::{answer_captured, asked_name, reply};
pub use self::resolv_conf::ResolvConf;
pub use self::server::{NameServer, SERVER_NAME};
pub use self::transport::{MAX_DATAGRAM, PORT, ask_by_tcp, ask_by_udp, read_framed, source_towards, write_framed};
