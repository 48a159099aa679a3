//! seccomp's user notification (`seccomp_unotify(2)`): a filter that holds a system call until a listener answers.
//!
//! These calls have no safe form. The crates for them bind the C library libseccomp, which a static build lacks.
#![allow(unsafe_code)]

use std::io;
use std::mem::offset_of;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};

use libc::{BPF_ABS, BPF_ALU, BPF_AND, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, seccomp_data, sock_filter};
use serde::{Deserialize, Serialize};

/// `AUDIT_ARCH_*`. A program built for another processor has other call numbers, and is left alone.
const ARCHITECTURE: Option<u32> = match std::env::consts::ARCH.as_bytes() {
    b"x86_64" => Some(0xC000_003E),
    b"aarch64" => Some(0xC000_00B7),
    _ => None,
};
/// The argument of `sendto` and `recvfrom` that points to the peer's address.
const PEER_ARGUMENT: usize = 4;
/// `SOCK_TYPE_MASK`, which leaves out flags such as `SOCK_CLOEXEC`.
const SOCKET_TYPE_MASK: u32 = 0xF;
/// `SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP`
const SYNC_WAKE_UP: usize = 1;

/// A range of the caller's memory.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Buffer {
    pub at: u64,
    pub length: u32,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Syscall {
    Connect { peer: Buffer },
    SendTo { payload: Buffer, peer: Buffer },
    ReceiveFrom { peer_at: u64, peer_length_at: u64 },
    OpenUdpSocket,
}

/// A system call that waits for an answer.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Call {
    pub id: u64,
    pub thread: u32,
    pub socket: u32,
    pub syscall: Syscall,
}

pub struct Listener(pub OwnedFd);

/// Puts the filter on this thread, and so on all that it starts from now on.
pub fn install(holds_udp_sockets: bool) -> io::Result<Listener> {
    let architecture = ARCHITECTURE.ok_or_else(|| io::Error::other("it is not built for this processor"))?;
    let mut filter = filter(architecture, holds_udp_sockets);
    let program =
        libc::sock_fprog { len: filter.len().try_into().map_err(io::Error::other)?, filter: filter.as_mut_ptr() };
    let load = |flags: libc::c_ulong| {
        // Without SPEC_ALLOW, older kernels slow the command down with a mitigation meant for sandboxes.
        let flags = flags | libc::SECCOMP_FILTER_FLAG_NEW_LISTENER | libc::SECCOMP_FILTER_FLAG_SPEC_ALLOW;
        // SAFETY: `program` and the instructions that it points to outlive the call, which only reads them.
        let descriptor =
            unsafe { libc::syscall(libc::SYS_seccomp, libc::SECCOMP_SET_MODE_FILTER, flags, &raw const program) };
        let descriptor =
            i32::try_from(descriptor).ok().filter(|number| *number >= 0).ok_or_else(io::Error::last_os_error)?;
        // SAFETY: with NEW_LISTENER the result is a new descriptor, which nothing else owns.
        Ok(Listener(unsafe { OwnedFd::from_raw_fd(descriptor) }))
    };
    // Since Linux 5.19, a signal need not interrupt a call that is being answered.
    let load_best = || match load(libc::SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV) {
        Err::<_, io::Error>(error) if error.raw_os_error() == Some(libc::EINVAL) => load(0),
        loaded => loaded,
    };
    let listener = match load_best() {
        // All but an administrator must first give up gaining privileges.
        Err(error) if error.raw_os_error() == Some(libc::EACCES) => {
            rustix::thread::set_no_new_privs(true)?;
            load_best()
        }
        loaded => loaded,
    }?;
    // SAFETY: this request takes a number, not a pointer. Before Linux 6.6 it fails, and answers are only slower.
    unsafe { libc::ioctl(listener.0.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_SET_FLAGS, SYNC_WAKE_UP) };
    Ok(listener)
}

/// Holds `connect`, and `sendto` and `recvfrom` if they name a peer. On a stream they do not, and so cost nothing.
/// With `holds_udp_sockets` it also holds the `socket` call that every look-up of a name begins with.
#[expect(clippy::cast_possible_truncation, reason = "opcodes, offsets and call numbers are small constants")]
fn filter(architecture: u32, holds_udp_sockets: bool) -> [sock_filter; 19] {
    let instruction = |code: u32, k, jt, jf| sock_filter { code: code as u16, jt, jf, k };
    let load = |offset: usize| instruction(BPF_LD | BPF_W | BPF_ABS, offset as u32, 0, 0);
    // The last two are how many instructions to skip if the loaded word is `value`, and if it is not.
    let compare = |value, equal, unequal| instruction(BPF_JMP | BPF_JEQ | BPF_K, value, equal, unequal);
    let number = |call: libc::c_long| call.unsigned_abs() as u32;
    let argument = |index: usize| offset_of!(seccomp_data, args) + index * size_of::<u64>();
    [
        load(offset_of!(seccomp_data, arch)),
        compare(architecture, 0, 15),
        load(offset_of!(seccomp_data, nr)),
        compare(number(libc::SYS_connect), 14, 0),
        compare(number(libc::SYS_sendto), 8, 0),
        compare(number(libc::SYS_recvfrom), 7, 0),
        compare(number(libc::SYS_socket), if holds_udp_sockets { 0 } else { 10 }, 10),
        // These six are for `socket`.
        load(argument(0)),
        compare(libc::AF_INET.unsigned_abs(), 1, 0),
        compare(libc::AF_INET6.unsigned_abs(), 0, 7),
        load(argument(1)),
        instruction(BPF_ALU | BPF_AND | BPF_K, SOCKET_TYPE_MASK, 0, 0),
        compare(libc::SOCK_DGRAM.unsigned_abs(), 5, 4),
        // These four are for `sendto` and `recvfrom`.
        load(argument(PEER_ARGUMENT)),
        compare(0, 0, 3),
        load(argument(PEER_ARGUMENT) + size_of::<u32>()),
        compare(0, 0, 1),
        instruction(BPF_RET | BPF_K, libc::SECCOMP_RET_ALLOW, 0, 0),
        instruction(BPF_RET | BPF_K, libc::SECCOMP_RET_USER_NOTIF, 0, 0),
    ]
}

impl Listener {
    /// The next call. `None` if its thread has been interrupted or has died.
    #[expect(clippy::cast_possible_truncation, reason = "the kernel too reads these arguments as 32 bits")]
    pub fn receive(&self) -> Option<Call> {
        let data = seccomp_data { nr: 0, arch: 0, instruction_pointer: 0, args: [0; 6] };
        let mut notification = libc::seccomp_notif { id: 0, pid: 0, flags: 0, data };
        // SAFETY: the request writes one `seccomp_notif`, and is given one.
        let status = unsafe { libc::ioctl(self.0.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_RECV, &raw mut notification) };
        let [socket, first, first_length, _, peer_at, last] = notification.data.args;
        let first = Buffer { at: first, length: first_length as u32 };
        let syscall = match notification.data.nr.into() {
            libc::SYS_connect => Syscall::Connect { peer: first },
            libc::SYS_sendto => Syscall::SendTo { payload: first, peer: Buffer { at: peer_at, length: last as u32 } },
            libc::SYS_socket => Syscall::OpenUdpSocket,
            _ => Syscall::ReceiveFrom { peer_at, peer_length_at: last },
        };
        (status == 0).then_some(Call { id: notification.id, thread: notification.pid, socket: socket as u32, syscall })
    }

    /// Whether the thread is still in the call, and so its id and its pointers still mean the same.
    pub fn is_waiting(&self, call: &Call) -> bool {
        // SAFETY: the request reads one `u64`, and is given one.
        unsafe { libc::ioctl(self.0.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_ID_VALID, &raw const call.id) == 0 }
    }

    /// Fails the call with `errno`, or lets the kernel carry it out.
    pub fn answer(&self, id: u64, errno: Option<i32>) {
        let proceed = u32::try_from(libc::SECCOMP_USER_NOTIF_FLAG_CONTINUE).unwrap_or_default();
        let (error, flags) = errno.map_or((0, proceed), |errno| (-errno, 0));
        let response = libc::seccomp_notif_resp { id, val: 0, error, flags };
        // SAFETY: the request reads one `seccomp_notif_resp`, and is given one. It fails only if the thread is gone.
        unsafe { libc::ioctl(self.0.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_SEND, &raw const response) };
    }
}

impl AsFd for Listener {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
