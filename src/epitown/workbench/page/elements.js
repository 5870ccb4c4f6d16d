export const byId = (id) => document.getElementById(id);

// Children that are strings become text, so nothing from a scenario is read as markup.
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.flat().filter(Boolean));
  return element;
}

export function offer(select, values, chosen) {
  select.replaceChildren(...values.map((value) => new Option(value, value)));
  select.value = values.includes(chosen) ? chosen : values[0];
}
