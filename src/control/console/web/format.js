// Formats sizes, times and documents for display.

/** @param {number} bytes */
export function size(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(bytes || 1) / 10));
  return `${(bytes / 1024 ** power).toFixed(power ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

/** Formats a time in UTC without a label, for a column whose title has the label. @param {string} iso */
export const bareTime = (iso) => iso.slice(0, 19).replace("T", " ");

/** Formats a time like `2020-04-10 09:35:16 UTC`. The console uses UTC, as the log and the API do. @param {string} iso */
export const formatTime = (iso) => `${bareTime(iso)} UTC`;

/** Formats a duration in the same way as the control API. @param {number} seconds */
export function duration(seconds) {
  const counts = [seconds / 86400, (seconds / 3600) % 24, (seconds / 60) % 60, seconds % 60].map(Math.floor);
  return counts.flatMap((count, index) => (count ? [`${count}${"dhms"[index]}`] : [])).join(" ");
}

/** Puts each element of the server's XML on its own line. The text inside an element is not changed. @param {string} xml */
export function indentXml(xml) {
  const lines = xml.replace(/^<\?xml.*?\?>/, "").match(/<[^/>][^>]*(?<!\/)>[^<]*<\/[^>]+>|<[^>]+>/g) ?? [];
  let depth = 0;
  const indent = (/** @type {string} */ line) => {
    if (line.startsWith("</")) depth -= 1;
    const indented = "  ".repeat(depth) + line;
    if (!line.includes("</") && !line.endsWith("/>")) depth += 1;
    return indented;
  };
  return lines.map(indent).join("\n");
}
