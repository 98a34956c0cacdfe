import type { FC, JSX, PropsWithChildren } from "hono/jsx";
import type { Visit } from "../visit.ts";

export const PostForm: FC<PropsWithChildren<JSX.IntrinsicElements["form"] & { csrf: string }>> = (props) => {
  const { csrf, children, ...attributes } = props;
  return (
    <form method="post" {...attributes}>
      <input type="hidden" name="csrf" value={csrf} />
      {children}
    </form>
  );
};

/** Makes a double click, or a form that is sent again, harmless. */
export const Once: FC = () => <input type="hidden" name="once" value={crypto.randomUUID()} />;

export function onceHeaders({ fields }: Visit): Record<string, string> {
  const key = fields.get("once") ?? "";
  return /^[\w-]{1,64}$/.test(key) ? { "Idempotency-Key": key } : {};
}

interface FieldProps {
  readonly visit: Visit;
  readonly name: string;
  readonly label: string;
  readonly hint?: string;
}

export const Labelled: FC<PropsWithChildren<Omit<FieldProps, "visit">>> = ({ name, label, hint, children }) => (
  <div class="field">
    <label for={`field-${name}`}>{label}</label>
    {children}
    {hint && <small id={`hint-${name}`}>{hint}</small>}
  </div>
);

/** It shows what was sent, so a refusal loses nothing. */
export const TextField: FC<FieldProps & { placeholder?: string; required?: boolean; choices?: readonly string[] }> = (
  { visit, name, label, hint, choices, ...attributes },
) => (
  <Labelled name={name} label={label} hint={hint}>
    <input
      id={`field-${name}`}
      name={name}
      value={visit.fields.get(name) ?? ""}
      list={choices && `choices-${name}`}
      aria-describedby={hint && `hint-${name}`}
      autocomplete="off"
      autocapitalize="off"
      spellcheck={false}
      {...attributes}
    />
    {choices && <datalist id={`choices-${name}`}>{choices.map((value) => <option value={value} />)}</datalist>}
  </Labelled>
);

/** `options` are values and their words. */
export const SelectField: FC<FieldProps & { options: Readonly<Record<string, string>>; initial?: string }> = (
  { visit, name, label, options, initial },
) => (
  <Labelled name={name} label={label}>
    <select id={`field-${name}`} name={name}>
      {Object.entries(options).map(([value, words]) => (
        <option value={value} selected={value === (visit.fields.get(name) ?? initial)}>{words}</option>
      ))}
    </select>
  </Labelled>
);

/** Offered after the API has answered that a change would shut its own author out. */
export const Force: FC = () => (
  <label class="check">
    <input type="checkbox" name="force" value="true" /> Go ahead, though I could not undo it myself
  </label>
);
