//! Connects a server's listening sockets to the services that handle their requests.

use std::sync::Arc;

use tokio::net::TcpListener;

use super::assembly::Purpose;
use crate::Config;
use crate::control::{self, Control};
use crate::model::host::HostPort;
use crate::net::{
    Authority, CaptureProxy, ConnectionDiagnostics, Listeners, SavedState, Services, Shells, Tls, inherited_proxies,
};
use crate::outbound::Passthrough;

/// Connects the sockets to the services, and sets up the certificate authority and the proxy for the server's purpose.
pub fn connect(
    config: &Config,
    control: &Arc<Control>,
    sockets: Vec<TcpListener>,
    purpose: Purpose,
) -> (Listeners, Services, Arc<Authority>) {
    let (app, is_offline) = (&control.app, config.offline);
    let ports = app.options.server_hosts.ports.clone();
    let port = ports.first().copied().unwrap_or_default();
    // A long-running server may be a restart of an earlier server on the same port. It then reuses that server's proxy
    // port and, if it has no data folder, its saved certificate authority (see `net/shells.rs`). A server on port 0
    // gets any free port, so it is never treated as a restart.
    let may_be_restart =
        purpose == Purpose::LongRunning && config.listen.first().is_some_and(|first| !first.trim().ends_with(":0"));
    let saved_authority = (may_be_restart && config.data.is_none()).then(|| SavedState(port).folder()).flatten();
    let authority_folder = saved_authority.as_deref().or(config.data.as_deref());
    let authority = Arc::new(Authority::new(authority_folder, &app.options.server_hosts));
    let forwarding_for_port = move |proxy_port| CaptureProxy {
        passthrough: Passthrough::from_environment(
            is_offline,
            ports.into_iter().chain([proxy_port]).map(HostPort::localhost).collect(),
            inherited_proxies(),
        ),
        is_for_command: purpose == Purpose::Command,
    };
    if purpose == Purpose::Command {
        let services = services(control, &authority, Shells::for_command(port));
        let listeners = Listeners::new(sockets, services.clone(), Some(forwarding_for_port(port)));
        return (listeners, services, authority);
    }
    let (shells, proxy_socket) =
        Shells::long_running(SavedState(port), config.data.is_none().then(|| authority.clone()));
    if may_be_restart {
        shells.reopen_proxy();
    }
    let services = services(control, &authority, shells);
    let listeners = Listeners::new(sockets, services.clone(), None);
    listeners.add_later(proxy_socket, services.clone(), forwarding_for_port);
    (listeners, services, authority)
}

fn services(control: &Arc<Control>, authority: &Arc<Authority>, shells: Shells) -> Services {
    let issuer = authority.clone();
    let certificate = async move || control::pem_file(issuer.certificate().await);
    Services {
        app: control.app.clone(),
        faults: control.faults.clone(),
        control: control.control_router(certificate, Arc::new(shells).routes(control)),
        journal: control.journal.clone(),
        tls: Arc::new(Tls::new(authority.clone())),
        diagnostics: Arc::new(ConnectionDiagnostics::new(control.journal.clone())),
    }
}
