// The settings of one bucket: its ACL, versioning, CORS rules, policy and lifecycle rules.

import { call } from "./api.js";
import { corsOffers } from "./cors.js";
import { deleteBucket } from "./deletion.js";
import { h } from "./dom.js";
import { indentXml } from "./format.js";
import { hashFor } from "./place.js";
import { button, confirm, definitionList, form, messageOf, note, showNotice, submit } from "./widgets.js";
import { t } from "./words.js";

/** @typedef {import("./browse.js").Bucket} Bucket */
/** @typedef {import("./dom.js").Child} Child */
/** @typedef {"acl" | "versioning" | "cors" | "policy" | "lifecycle"} Name */

const CANNED_ACLS = ["private", "public-read", "public-read-write"];

/** The refusal or the cautions from the last change of each setting. @type {Map<string, {className: string, text: string}>} */
const remarks = new Map();

/** @param {Bucket} bucket */
export async function settings(bucket) {
  const read = async (/** @type {Name} */ name) => (await call("GET", "console/setting", { bucket: bucket.name, name })).text ?? "";
  const [versioning, cors, policy, lifecycle, recent] = await Promise.all([
    read("versioning"),
    read("cors"),
    read("policy"),
    read("lifecycle"),
    call("GET", "requests", { bucket: bucket.name, operation: "OptionsObject", status: "403", detail: "true", limit: "20" }),
  ]);
  const status = /<Status>(\w+)</.exec(versioning)?.[1];
  const grants = bucket.grants.map(([grantee, permission]) => [grantee, permission]);
  const setAcl = (/** @type {string} */ acl) => button(acl, () => change(bucket, "acl", acl));
  const newStatus = status === "Enabled" ? "Suspended" : "Enabled";
  const setVersioning = () => change(bucket, "versioning", `<VersioningConfiguration><Status>${newStatus}</Status></VersioningConfiguration>`);
  const title = h("h2", { className: "grow name" }, h("a", { href: hashFor({ bucket: bucket.name }) }, bucket.name), ` / ${t("settings")}`);
  const remove = button(t("deleteBucket"), () => deleteBucket(bucket.name), { className: "bad" });
  return h(
    "div",
    { className: "stack", identity: bucket.name },
    h("div", { className: "card" }, h("div", { className: "row bar" }, title, remove)),
    card(bucket, "acl", grants.length > 0 ? definitionList(grants, "mono") : note(t("private")), h("div", { className: "row" }, t("replaceAcl"), ...CANNED_ACLS.map(setAcl))),
    card(
      bucket,
      "versioning",
      h(
        "div",
        { className: "row" },
        h("span", { className: "grow" }, t(status === "Enabled" ? "versioningEnabled" : status ? "versioningSuspended" : "versioningOff")),
        form({}, setVersioning, submit(t(status === "Enabled" ? "suspend" : "enable"), "")),
      ),
    ),
    card(bucket, "cors", ...corsOffers(recent, cors), editor(bucket, "cors", indentXml(cors))),
    card(bucket, "policy", editor(bucket, "policy", policy)),
    card(bucket, "lifecycle", editor(bucket, "lifecycle", indentXml(lifecycle))),
  );
}

/**
 * @param {Bucket} bucket
 * @param {Name} name
 * @param {Child[]} content
 */
function card(bucket, name, ...content) {
  const remark = remarks.get(`${bucket.name} ${name}`);
  const alert = remark?.text && h("p", { className: `name ${remark.className}`, role: "alert", identity: "remark" }, remark.text);
  return h("section", { className: "card stack", ariaLabel: t(name) }, h("h2", {}, t(name)), ...content, alert);
}

/**
 * Replaces a setting, or removes it if `text` is null. Returns whether the server accepted the change.
 * @param {Bucket} bucket
 * @param {Name} name
 * @param {string | null} text
 */
async function change({ name: bucket }, name, text) {
  try {
    const { cautions } = await (text === null ? call("DELETE", "console/setting", { bucket, name }) : call("PUT", "console/setting", { bucket, name }, { text }));
    remarks.set(`${bucket} ${name}`, { className: "warn", text: cautions.join("\n") });
    showNotice(t("saved"));
    return true;
  } catch (error) {
    remarks.set(`${bucket} ${name}`, { className: "bad", text: messageOf(error) });
    return false;
  }
}

/**
 * Describes the editor of a document. The editor follows the server's document until the user types into it.
 * @param {Bucket} bucket
 * @param {"cors" | "policy" | "lifecycle"} name
 * @param {string} stored
 */
function editor(bucket, name, stored) {
  const id = `editor-${name}`;
  const box = () => /** @type {HTMLTextAreaElement} */ (document.getElementById(id));
  const save = async (/** @type {string | null} */ text) => (await change(bucket, name, text)) && box().form?.reset();
  const remove = async () => (await confirm(t("removeSettingQuestion"), [[t("bucket"), bucket.name], [t("settings"), t(name)]], t("deleteIsFinal"), t("remove"))) && save(null);
  const rows = Math.min(18, Math.max(5, stored.split("\n").length));
  return form(
    { className: "stack", identity: id },
    ({ text }) => save(text),
    h("textarea", { id, name: "text", className: "mono", rows, required: true, spellcheck: false, ariaLabel: t(name), placeholder: t("notSet") }, stored),
    h(
      "div",
      { className: "row" },
      submit(t("save")),
      stored ? button(t("remove"), remove, { className: "bad" }) : button(t("insertExample"), () => (box().value = example(bucket, name))),
    ),
  );
}

/**
 * Returns a small document in the grammar of the bucket's vendor.
 * @param {Bucket} bucket
 * @param {"cors" | "policy" | "lifecycle"} name
 */
function example({ name: bucket, dialect, region }, name) {
  if (name === "cors") {
    const rule = "<AllowedOrigin>http://localhost:3000</AllowedOrigin><AllowedMethod>GET</AllowedMethod><AllowedMethod>PUT</AllowedMethod>";
    return indentXml(`<CORSConfiguration><CORSRule>${rule}<AllowedHeader>*</AllowedHeader><ExposeHeader>ETag</ExposeHeader></CORSRule></CORSConfiguration>`);
  }
  if (name === "lifecycle") {
    const filter = dialect === "oss" ? "<Prefix>tmp/</Prefix>" : "<Filter><Prefix>tmp/</Prefix></Filter>";
    const rule = `<ID>expire-tmp</ID>${filter}<Status>Enabled</Status><Expiration><Days>7</Days></Expiration>`;
    return indentXml(`<LifecycleConfiguration><Rule>${rule}</Rule></LifecycleConfiguration>`);
  }
  const oss = { Effect: "Deny", Principal: ["*"], Action: ["oss:DeleteObject"], Resource: [`acs:oss:*:*:${bucket}/keep/*`] };
  const resource = [`qcs::cos:${region}:uid/${bucket.split("-").pop()}:${bucket}/keep/*`];
  const cos = { effect: "deny", principal: { qcs: ["qcs::cam::anyone:anyone"] }, action: ["name/cos:DeleteObject"], resource };
  return JSON.stringify(dialect === "oss" ? { Version: "1", Statement: [oss] } : { version: "2.0", statement: [cos] }, null, 2);
}
