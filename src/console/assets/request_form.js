/** The new-request form: the reason's terms follow the chosen roles, and it can be sent only when it is complete. */
const form = document.getElementById("new-request");
const [reason, send, filter] = ["reason", "send", "filter"].map((id) => document.getElementById(id));
const choices = [...form.querySelectorAll(".choice")];

const boxOf = (choice) => choice.querySelector("[type=checkbox]");
const fieldOf = (choice) => choice.querySelector(".namespaces input");
const namespacesOf = (choice) => fieldOf(choice).value.match(/[^\s,]+/g) ?? [];

function showTerms(chosen) {
  const terms = [form, ...chosen.map(boxOf)].flatMap(({ dataset }) => dataset.terms ? [JSON.parse(dataset.terms)] : []);
  reason.required = terms.some(({ isRequired }) => isRequired);
  document.getElementById("reason-need").textContent = reason.required ? "(required)" : "(optional)";
  const prompts = [...new Set(terms.flatMap(({ prompts }) => prompts))].sort();
  document.getElementById("prompts").replaceChildren(
    ...prompts.map((textContent) => Object.assign(document.createElement("li"), { textContent })),
  );
}

function whatIsMissing(chosen) {
  if (chosen.length === 0) return `Choose at least one ${boxOf(choices[0]).name}.`;
  const bare = chosen.find((choice) => choice.dataset.needsNamespace && namespacesOf(choice).length === 0);
  return bare ? `Choose a namespace in ${bare.dataset.needsNamespace}.` : "";
}

async function listNamespaces(list) {
  const { source } = list.dataset;
  delete list.dataset.source;
  list.textContent = "Listing namespaces…";
  const response = await fetch(source, { redirect: "error" }).catch(() => undefined);
  if (!response?.ok) return list.textContent = "They cannot be listed, so type their names.";
  list.replaceChildren(...new DOMParser().parseFromString(await response.text(), "text/html").body.childNodes);
  update();
}

function update() {
  const chosen = choices.filter((choice) => boxOf(choice).checked);
  showTerms(chosen);
  const missing = whatIsMissing(chosen);
  send.disabled = missing !== "";
  document.getElementById("missing").textContent = missing;
  for (const choice of chosen.filter(fieldOf)) {
    const unread = choice.querySelector("[data-source]");
    if (unread) listNamespaces(unread);
    const names = namespacesOf(choice);
    for (const button of choice.querySelectorAll("button")) button.ariaPressed = String(names.includes(button.value));
  }
  // What is chosen stays in sight, since it is sent.
  const wanted = filter?.value.trim().toLowerCase() ?? "";
  for (const choice of choices) {
    choice.hidden = !boxOf(choice).checked && !choice.firstElementChild.textContent.toLowerCase().includes(wanted);
  }
}

function toggleNamespace({ target }) {
  if (!target.matches(".namespaces button")) return;
  const choice = target.closest(".choice");
  const names = new Set(namespacesOf(choice));
  if (!names.delete(target.value)) names.add(target.value);
  fieldOf(choice).value = [...names].join(", ");
  update();
}

if (choices.length > 0) {
  if (filter) filter.hidden = false;
  filter?.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
  form.addEventListener("input", update);
  form.addEventListener("click", toggleNamespace);
  // A browser fills a form in again after Back, with no input event.
  addEventListener("pageshow", update);
  update();
}
