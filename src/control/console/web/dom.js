// Describes the page as a tree of plain objects, and changes the real page to match that tree. Elements that are still
// wanted stay in place, so an update keeps the focus, typed text, scroll positions and playing media.
//
// Nothing here parses HTML, so an object's key or metadata can never be interpreted as markup.

/** @typedef {{tag: string, properties: Record<string, any>, children: Child[]}} View */
/** @typedef {View | string | false | null | undefined} Child */
/**
 * @typedef {object} Extras
 * @property {string} [identity] Tells the element from its siblings. It defaults to the element's id.
 * @property {(element: HTMLElement) => void} [mount] Runs once, and then owns the element's children.
 */

/**
 * Describes an element with the given properties and children.
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Partial<HTMLElementTagNameMap[K]> & Extras} [properties]
 * @param {Child[]} children
 * @returns {View}
 */
export const h = (tag, properties = {}, ...children) => ({ tag, properties, children });

/** The description that each element was last made to match. @type {WeakMap<Node, View>} */
const shown = new WeakMap();

/**
 * Returns the name by which a child is matched with the node from the previous update.
 * @param {View | string | undefined} child
 */
function nameOf(child) {
  if (typeof child !== "object") return "";
  return `${child.tag} ${child.properties.identity ?? child.properties.id ?? ""}`;
}

/**
 * Makes the children of `parent` match `children`, and skips any child that is empty or false.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function update(parent, ...children) {
  /** @type {Map<string, ChildNode[]>} */
  const unused = new Map();
  for (const node of parent.childNodes) {
    const name = nameOf(shown.get(node));
    unused.set(name, [...(unused.get(name) ?? []), node]);
  }
  const wanted = children.flatMap((child) => (child ? [updateNode(unused.get(nameOf(child))?.shift(), child)] : []));
  // The unwanted nodes are removed first, so that the others need not move. A node that moves loses the focus.
  for (const node of [...unused.values()].flat()) node.remove();
  let next = parent.firstChild;
  for (const node of wanted) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

/**
 * @param {ChildNode | undefined} node
 * @param {View | string} child
 */
function updateNode(node, child) {
  if (typeof child === "string") {
    if (node && node.nodeValue !== child) node.nodeValue = child;
    return node ?? document.createTextNode(child);
  }
  const element = /** @type {HTMLElement} */ (node ?? document.createElement(child.tag));
  const before = shown.get(element)?.properties ?? {};
  shown.set(element, child);
  // The children come first, because a `select` accepts only the value of an option that it already has.
  if (!child.properties.mount) update(element, ...child.children);
  for (const name of Object.keys(before).filter((name) => !(name in child.properties))) {
    Reflect.set(element, name, Reflect.get(document.createElement(child.tag), name));
  }
  // A property is set only when its description changes, so that an update does not undo what the user has typed.
  for (const [name, value] of Object.entries(child.properties)) {
    if (value !== before[name] && name !== "mount" && name !== "identity") Reflect.set(element, name, value);
  }
  if (!node) child.properties.mount?.(element);
  return element;
}
