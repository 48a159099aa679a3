//! The proxy auto-configuration (PAC) script, which sends a browser's requests for the captured names to the server.

use std::sync::Arc;

use axum::extract::State;
use axum::response::{IntoResponse, Response};
use http::{HeaderMap, header};
use serde_json::json;

use super::json::ApiError;
use crate::api::App;
use crate::dialect::address::captured_hosts;
use crate::model::host::HostPort;

/// Returns the script. `server` is a `HOST:PORT`, and `otherwise` is the JavaScript that decides for other hosts.
/// The server has no `DIRECT` after it, so a request fails rather than reach the cloud while the server is down.
pub fn proxy_script(server: &str, custom_domains: &[String], otherwise: &str) -> String {
    let (captured, proxy) =
        (json!(format!(r"^({})\.?$", captured_hosts(custom_domains))), json!(format!("PROXY {server}")));
    format!(
        "function FindProxyForURL(url, host) {{\n  if (new RegExp({captured}, \"i\").test(host)) return {proxy};\n  {otherwise}\n}}\n"
    )
}

/// The script names the host that the browser has asked, which is right even behind a published port.
pub async fn serve(State(app): State<Arc<App>>, headers: HeaderMap) -> Result<Response, ApiError> {
    let host = headers.get(header::HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
    let HostPort { name, port } = host.parse().map_err(|cause| ApiError::bad(format_args!("Host: {cause}")))?;
    let script = proxy_script(&format!("{name}:{}", port.unwrap_or(80)), &app.custom_domains(), "return \"DIRECT\";");
    let headers = [
        (header::CONTENT_TYPE, "application/x-ns-proxy-autoconfig"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    Ok((headers, script).into_response())
}
