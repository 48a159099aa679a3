// The settings of one bucket: its ACL, versioning, CORS rules, policy and lifecycle rules.

import { call } from "./api.js";
import { corsOffers, readRules } from "./cors.js";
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

/** The document that each editor showed when the user began to change it. @type {WeakMap<HTMLTextAreaElement, string>} */
const originals = new WeakMap();

/**
 * Returns a setting's document as an editor shows it, or an empty string.
 * @param {Bucket} bucket
 * @param {Name} name
 */
async function read(bucket, name) {
  const text = (await call("GET", "console/setting", { bucket: bucket.name, name })).text ?? "";
  return name === "policy" ? text : indentXml(text);
}

/** @param {Bucket} bucket */
export async function settings(bucket) {
  const [versioning, cors, policy, lifecycle, recent] = await Promise.all([
    read(bucket, "versioning"),
    readRules(bucket.name),
    read(bucket, "policy"),
    read(bucket, "lifecycle"),
    call("GET", "requests", { bucket: bucket.name, operation: "OptionsObject", status: "403", detail: "true", limit: "20" }),
  ]);
  const status = /<Status>(\w+)</.exec(versioning)?.[1];
  const grants = bucket.grants.map(([grantee, permission]) => [grantee, permission]);
  const setAcl = (/** @type {string} */ acl) => button(acl, () => replaceAcl(bucket, acl));
  const newStatus = status === "Enabled" ? "Suspended" : "Enabled";
  const setVersioning = async () => {
    if (!status && !(await confirm(t("enableVersioningQuestion"), [[t("bucket"), bucket.name]], t("enableVersioningHelp"), t("enable")))) return;
    await change(bucket, "versioning", `<VersioningConfiguration><Status>${newStatus}</Status></VersioningConfiguration>`);
  };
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
    card(
      bucket,
      "cors",
      cors.implied && note(t("corsFlagInForce")),
      ...corsOffers(recent, cors.stored || cors.implied),
      editor(bucket, "cors", indentXml(cors.stored), indentXml(cors.implied)),
    ),
    card(bucket, "policy", editor(bucket, "policy", policy)),
    card(bucket, "lifecycle", editor(bucket, "lifecycle", lifecycle)),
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
 * Replaces the bucket's ACL with a canned ACL. Asks first if grants to accounts would be lost.
 * @param {Bucket} bucket
 * @param {string} acl
 */
async function replaceAcl(bucket, acl) {
  const lost = bucket.grants.filter(([grantee]) => !["AllUsers", "AuthenticatedUsers"].includes(grantee));
  if (lost.length > 0 && !(await confirm(t("replaceAclQuestion", acl), [[t("bucket"), bucket.name], ...lost], t("replaceAclHelp"), t("replace")))) return;
  await change(bucket, "acl", acl);
}

/**
 * Describes the editor of a document. The editor follows the server's document until the user types into it.
 * @param {Bucket} bucket
 * @param {"cors" | "policy" | "lifecycle"} name
 * @param {string} stored
 * @param {string} [template] The document to insert instead of the usual example.
 */
function editor(bucket, name, stored, template) {
  const id = `editor-${name}`;
  const box = () => /** @type {HTMLTextAreaElement} */ (document.getElementById(id));
  const names = [[t("bucket"), bucket.name], [t("settings"), t(name)]];
  const beginEdit = () => void (originals.has(box()) || originals.set(box(), stored));
  const endEdit = (/** @type {HTMLTextAreaElement} */ edited) => {
    originals.delete(edited);
    edited.form?.reset();
  };
  const save = async (/** @type {string} */ text) => {
    const edited = box();
    const isStale = (originals.get(edited) ?? stored) !== (await read(bucket, name));
    if (isStale && !(await confirm(t("staleSettingQuestion"), names, t("staleSettingHelp"), t("replace")))) return;
    if (await change(bucket, name, text)) endEdit(edited);
  };
  const remove = async () => {
    const edited = box();
    if ((await confirm(t("removeSettingQuestion"), names, t("deleteIsFinal"), t("remove"))) && (await change(bucket, name, null))) endEdit(edited);
  };
  const insertExample = () => {
    beginEdit();
    box().value = template || example(bucket, name);
  };
  const discard = () => {
    remarks.delete(`${bucket.name} ${name}`);
    endEdit(box());
  };
  const rows = Math.min(18, Math.max(5, stored.split("\n").length));
  return form(
    { className: "stack", identity: id },
    ({ text }) => save(text),
    h("textarea", { id, name: "text", className: "mono", rows, required: true, spellcheck: false, ariaLabel: t(name), placeholder: t("notSet"), oninput: beginEdit }, stored),
    h(
      "div",
      { className: "row" },
      submit(t("save")),
      stored ? button(t("remove"), remove, { className: "bad" }) : button(t("insertExample"), insertExample),
      button(t("discardChanges"), discard),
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
