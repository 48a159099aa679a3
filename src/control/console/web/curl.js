// Turns a journal entry into a curl command for a POSIX shell.

import { t } from "./words.js";

const MASK = "REDACTED";
/** The headers that curl writes by itself, or that belong to one connection. */
const OMITTED_HEADERS = ["host", "content-length", "transfer-encoding", "connection", "proxy-connection", "proxy-authorization", "keep-alive", "expect"];

/** Quotes text, so that a shell passes it on as one unchanged argument. @param {string} text */
const quote = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/**
 * Returns the command, and a sentence about each part of the request that the command cannot reproduce.
 * @param {import("./requests.js").Entry} entry
 */
export function asCurl({ method, url, request_bytes, request_headers: sent = {} }) {
  const headers = Object.entries(sent).filter(([name]) => !OMITTED_HEADERS.includes(name));
  const hasBody = request_bytes > 0 || Number(sent["content-length"]) > 0;
  const port = location.port || (location.protocol === "https:" ? "443" : "80");
  const lines = [
    `curl ${method === "HEAD" ? "--head" : `--include --request ${quote(method)}`} --globoff --path-as-is`,
    // The URL may name the real cloud, so the command connects to this server whatever the URL's host is.
    `--noproxy '*' --connect-to ${quote(`::${location.hostname}:${port}`)}${url.startsWith("https:") ? " --insecure" : ""}`,
    // A colon with nothing after it would make curl leave the header out.
    ...headers.map(([name, value]) => `--header ${quote(value ? `${name}: ${value}` : `${name};`)}`),
    ...(hasBody ? ["--data-binary @body"] : []),
    ...(hasBody && !("content-type" in sent) ? ["--header 'content-type:'"] : []),
    `--url ${quote(url)}`,
  ];
  const isMasked = url.includes(MASK) || headers.some(([, value]) => value.includes(MASK));
  return { command: lines.join(" \\\n  "), gaps: [...(isMasked ? [t("curlMasked")] : []), ...(hasBody ? [t("curlBody")] : [])] };
}
