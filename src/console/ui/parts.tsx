/** Small pieces that many pages show. */
import type { Child, FC, PropsWithChildren } from "hono/jsx";
import type { ApiError } from "../../api/errors.ts";
import { Icon, type IconName } from "./icons.tsx";

export type Tone = "good" | "bad" | "warn" | "info" | "plain";

export const Badge: FC<PropsWithChildren<{ tone: Tone }>> = ({ tone, children }) => (
  <span class={`badge ${tone}`}>{children}</span>
);

export const Notice: FC<PropsWithChildren<{ tone: Tone }>> = ({ tone, children }) => (
  <div class={`notice ${tone}`} role={tone === "bad" ? "alert" : "status"}>{children}</div>
);

export const Refusal: FC<{ error?: ApiError }> = ({ error }) => {
  if (!error) return null;
  const problems = error.problems.filter(({ message }) => !error.message.includes(message));
  return (
    <Notice tone="bad">
      {error.message}
      {problems.length > 0 && (
        <ul>
          {problems.map(({ file, line, field, message }) => (
            <li>{[file && `${file}:${line}`, field, message].filter(Boolean).join(": ")}</li>
          ))}
        </ul>
      )}
    </Notice>
  );
};

export const Card: FC<PropsWithChildren<{ title?: Child; aside?: Child }>> = ({ title, aside, children }) => (
  <section class="card stack">
    {title && (
      <div class="heading">
        <h2>{title}</h2>
        {aside}
      </div>
    )}
    {children}
  </section>
);

export const Empty: FC<PropsWithChildren<{ icon: IconName; title: string }>> = ({ icon, title, children }) => (
  <div class="empty">
    <Icon name={icon} />
    <strong>{title}</strong>
    {children && <p>{children}</p>}
  </div>
);

export const Chips: FC<{ values: readonly string[]; most?: number }> = ({ values, most = Infinity }) => (
  <span class="chips">
    {values.slice(0, most).map((value) => <span class="chip">{value}</span>)}
    {values.length > most && <span class="muted">and {values.length - most} more</span>}
    {values.length === 0 && <span class="muted">none</span>}
  </span>
);

export const Labels: FC<{ labels: Readonly<Record<string, string>> }> = ({ labels }) => (
  <Chips values={Object.entries(labels).map(([key, value]) => `${key}=${value}`)} />
);

/** Names and values, without those that have none. */
export const Facts: FC<{ facts: Readonly<Record<string, Child>> }> = ({ facts }) => (
  <dl class="facts">
    {Object.entries(facts).filter(([, value]) => value || value === 0).map(([name, value]) => (
      <>
        <dt>{name}</dt>
        <dd>{value}</dd>
      </>
    ))}
  </dl>
);

export const Tabs: FC<{ label: string; current: string; tabs: Readonly<Record<string, string>> }> = (props) => (
  <nav class="tabs" aria-label={props.label}>
    {Object.entries(props.tabs).map(([name, href]) => (
      <a href={href} aria-current={name === props.current ? "page" : undefined}>{name}</a>
    ))}
  </nav>
);

export const Command: FC<{ text: string }> = ({ text }) => (
  <div class="command">
    <code>
      {text.split(" ").map((word) => (
        <>
          <span>{word}</span>
          {" "}
        </>
      ))}
    </code>
    <button type="button" class="small" data-copy={text} hidden>Copy</button>
  </div>
);

export function plural(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}
