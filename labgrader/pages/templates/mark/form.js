// The fields for marks, the comment, and the comments that were used before.

const $ = (id) => document.getElementById(id);
const MAX_SUGGESTIONS = 30;

const form = {
  fields: [], // of the question in view: one for each part, then the total
  wholeMark: null, // a mark without parts, which stands until every part is given
  justTyped: null, // the field that took one digit, to which ".5" can still be added
  suggestions: [],
  chosen: -1,
};

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const partFields = () => form.fields.slice(0, -1);
const totalField = () => form.fields.at(-1);

// Null for an empty field, and NaN for one that holds no possible mark.
function valueOf(field) {
  const text = field.value.normalize("NFKC").trim().replace(",", ".");
  if (!text) return null;
  const value = /^[+-]?(\d+\.?\d*|\.\d+)$/.test(text) ? Number(text) : NaN;
  return value >= +field.dataset.low && value <= +field.dataset.high ? value : NaN;
}

function fillForm(entry) {
  for (const field of partFields()) field.value = entry.parts[field.dataset.part] ?? "";
  totalField().value = entry.mark ?? "";
  const isSummed = partFields().length && partFields().every((field) => field.value);
  form.wholeMark = isSummed ? null : entry.mark;
  form.justTyped = null;
  $("comment").value = entry.comment;
  checkFields();
}

function checkFields() {
  const wrong = form.fields.find((field) => Number.isNaN(valueOf(field)));
  for (const field of form.fields) field.ariaInvalid = String(field === wrong);
  $("problem").textContent = wrong
    ? `Type a number from ${+wrong.dataset.low} to ${+wrong.dataset.high}.`
    : "";
  return !wrong;
}

function readForm() {
  const given = partFields().filter((field) => valueOf(field) !== null);
  const parts = Object.fromEntries(given.map((field) => [field.dataset.part, valueOf(field)]));
  let mark = form.wholeMark;
  if (given.length && given.length === partFields().length) {
    mark = +Object.values(parts).reduce((a, b) => a + b).toFixed(6);
    form.wholeMark = null;
  }
  return { mark, parts, comment: $("comment").value };
}

function focusField(field) {
  field?.focus();
  field?.select();
}

function focusForm() {
  const first = partFields().find((field) => !field.value);
  focusField(first ?? form.fields[0]);
}

function onMarkTyped(field) {
  form.justTyped = null;
  if (field === totalField() && !Number.isNaN(valueOf(field))) {
    form.wholeMark = valueOf(field);
    for (const part of partFields()) part.value = "";
  }
  if (!checkFields()) {
    if (/\d$/.test(field.value)) field.select();
    return;
  }
  if (field !== totalField()) totalField().value = readForm().mark ?? "";
  onEdited();
  // Move on as soon as no other digit is likely, so that "132" marks three parts.
  const isSmall = +field.dataset.low === 0 && +field.dataset.high < 10;
  if (/[.,]([05]|\d\d)$/.test(field.value) || (isSmall && /^\d$/.test(field.value))) {
    const parts = partFields();
    focusField((parts.includes(field) && parts[parts.indexOf(field) + 1]) || field);
    if (field.value.length === 1) form.justTyped = field;
  }
}

function addDecimalPoint() {
  const field = form.justTyped;
  field.focus();
  field.value += ".";
  form.justTyped = null;
}

function stepField(step) {
  form.justTyped = null;
  focusField(form.fields[form.fields.indexOf(document.activeElement) + step]);
}

function giveFullMarks() {
  for (const field of form.fields) field.value = +field.dataset.high;
  form.wholeMark = +totalField().dataset.high;
  checkFields();
  onEdited();
}

const linesOf = (text) => text.split("\n").map((line) => line.trim()).filter(Boolean);

// Each line of another answer's comment can be reused. The commonest come first.
function showSuggestions(others) {
  const counts = new Map();
  for (const line of others.flatMap((item) => linesOf(entryOf(item).comment))) {
    counts.set(line, (counts.get(line) ?? 0) + 1);
  }
  const used = linesOf($("comment").value);
  const last = $("comment").value.split("\n").at(-1).trim();
  const isSearching = document.activeElement === $("comment") && !counts.has(last);
  const words = isSearching ? last.toLowerCase().split(/\s+/) : [];
  form.suggestions = [...counts.keys()]
    .filter((line) => !used.includes(line) && words.every((w) => line.toLowerCase().includes(w)))
    .sort((a, b) => counts.get(b) - counts.get(a) || a.localeCompare(b))
    .slice(0, MAX_SUGGESTIONS);
  const buttons = form.suggestions.map((line, index) => {
    const properties = {
      tabIndex: -1,
      ariaPressed: String(index === form.chosen),
      onmousedown(event) {
        event.preventDefault();
        useSuggestion(line, isSearching);
      },
    };
    return element("button", properties, element("small", {}, `×${counts.get(line)}`), line);
  });
  form.useChosen = () => useSuggestion(form.suggestions[form.chosen], isSearching);
  $("bank").replaceChildren(...buttons);
  $("bank-help").hidden = !buttons.length;
}

function useSuggestion(line, replacesLastLine) {
  const lines = $("comment").value.split("\n");
  if (replacesLastLine) lines.pop();
  $("comment").value = [...lines.filter((text) => text.trim()), line, ""].join("\n");
  form.chosen = -1;
  onEdited();
}
