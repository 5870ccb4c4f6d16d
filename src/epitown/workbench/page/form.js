import { make } from "./elements.js";

const opened = new Set(["world", "disease"]);

// `edit(path, text)` changes one key. What is being typed when the form is drawn anew stays.
export function drawForm(holder, root, edit) {
  const { name, value, selectionStart } = holder.contains(document.activeElement) ? document.activeElement : {};
  const isTyping = name && value !== document.activeElement.defaultValue;
  const errors = (node) => node.errors.map((text) => make("p", { className: "error", role: "alert" }, text));
  const hasErrors = (node) => node.errors.length > 0 || node.children?.some(hasErrors);

  function field(node) {
    const input = make("input", { name: node.key, id: `key-${node.key}`, defaultValue: node.text, placeholder: node.usual, spellcheck: false });
    input.ariaInvalid = node.errors.length > 0;
    input.onchange = () => edit(node.path, (input.defaultValue = input.value));
    input.setAttribute("list", `choices-${node.key}`);
    const choices = make("datalist", { id: `choices-${node.key}` }, node.choices.map((one) => new Option(one)));
    const label = make("label", { htmlFor: input.id }, node.label);
    return make("div", { className: "field" }, label, input, choices, errors(node), make("p", { className: "note" }, node.about));
  }

  function adder(node) {
    if (node.form === "strategies") {
      const input = make("input", { placeholder: "Name a new strategy", ariaLabel: "Name a new strategy" });
      input.onchange = () => {
        const name = input.value.trim();
        opened.add(`strategy.${name}`);
        if (name && !node.children.some((child) => child.label === name)) edit([...node.path, name], "[]");
      };
      return input;
    }
    const select = make("select", { ariaLabel: `Add a policy to ${node.key}` }, ["Add a policy", ...node.kinds].map((one) => new Option(one)));
    select.onchange = () => {
      opened.add(`${node.key}[${node.children.length}]`);
      edit([...node.path, node.children.length], `{ kind = ${JSON.stringify(select.value)} }`);
    };
    return select;
  }

  function table(node) {
    const toggle = typeof node.is_on === "boolean" && make("input", { type: "checkbox", checked: node.is_on, ariaLabel: `Use ${node.key}` });
    if (toggle) toggle.onchange = () => edit(node.path, String(toggle.checked));
    const remove = node.can_remove && make("button", { onclick: () => edit(node.path, "") }, "Remove");
    const body = make("div"), details = make("details", {}, make("summary", {}, node.label, toggle), body);
    // Most tables are never opened, and a preset can have thousands of keys.
    const fill = () => body.childElementCount || body.append(
      ...errors(node), make("p", { className: "note" }, node.about), ...contents(node),
      make("p", {}, node.form !== "table" && adder(node), " ", remove),
    );
    details.ontoggle = () => (details.open ? opened.add(node.key) && fill() : opened.delete(node.key));
    if (opened.has(node.key) || hasErrors(node)) {
      details.open = true;
      fill();
    }
    return details;
  }

  const contents = ({ children }) => [
    ...children.filter((node) => node.form === "value").map(field), ...children.filter((node) => node.form !== "value").map(table),
  ];
  holder.replaceChildren(...errors(root), ...contents(root));
  const focused = name && document.getElementById(`key-${name}`);
  if (focused) {
    if (isTyping) focused.value = value;
    focused.focus({ preventScroll: true });
    focused.setSelectionRange(selectionStart, selectionStart);
    // A value that a script has put back raises no change of its own.
    if (isTyping) focused.onblur = () => focused.value !== focused.defaultValue && focused.onchange();
  }
}
