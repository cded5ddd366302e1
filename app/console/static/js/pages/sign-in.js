// Asking for a key.

import { Problem } from "../api.js";
import { redraw } from "../navigation.js";
import { signIn } from "../session.js";
import { h } from "../ui/dom.js";
import { bound, textField } from "../ui/fields.js";
import { form, submitButton } from "../ui/form.js";
import { aside, card, notice } from "../ui/layout.js";

/** `refusal` is why the key that was in use no longer works. */
export function signInPage(refusal) {
  const entered = {};
  const bind = bound(entered, "key");
  const spec = { label: "Key", path: "key", needed: "Paste your key.", bind };
  return h("div.sign-in",
    h("h1", { tabindex: -1 }, "Sign in to owlrx"),
    h("p.about", "Learn from a trial who should get which treatment."),
    card(null,
      refusal && notice("caution", "You were signed out", h("p", refusal.message)),
      form({ submit: () => submit(entered.key) },
        textField(spec, { type: "password", autofocus: true, autocomplete: "current-password" }),
        submitButton("Sign in"),
      ),
    ),
    aside("An admin can make you a key. If you started the service yourself, its first lines of ",
      "output say where the admin key is kept."),
  );
}

async function submit(key) {
  // No header can carry such a character, and the browser would not say why.
  if (/[^ -~]/.test(key)) {
    const detail = "That holds a character that no key has. Copy the key again.";
    throw new Problem({ code: "invalid_key", detail, field: "key" });
  }
  await signIn(key).catch((problem) => {
    throw Object.assign(problem, { field: problem.status === 401 ? "key" : null });
  });
  redraw();
}
