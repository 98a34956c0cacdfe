/** One version: how access differs, its files, and making it the active one. */
import type { FC } from "hono/jsx";
import type { AccessChange } from "../../analysis/results.ts";
import type { BundleDiff } from "../../api/admin/bundle_views.ts";
import { activateBundleRoute, diffBundlesRoute, getBundleRoute } from "../../api/admin/bundles.ts";
import { rightsOf } from "../../api/admin/permission.ts";
import { ApiError } from "../../api/errors.ts";
import { Force, PostForm } from "../ui/forms.tsx";
import { page } from "../ui/page.tsx";
import { Badge, Card, Empty, Facts, plural, Refusal, type Tone } from "../ui/parts.tsx";
import { Time } from "../ui/time.tsx";
import { attempt, call, field, linkTo, redirect, type Visit } from "../visit.ts";

const TONES: Record<AccessChange["status"], Tone> = { added: "good", removed: "bad", changed: "warn" };
const MOST_FILES = 500;
const MOST_CHARACTERS = 500_000;

export async function versionPage(visit: Visit, error?: ApiError): Promise<Response> {
  const params = { version: visit.params.version };
  const { files = [], ...bundle } = await call(visit, getBundleRoute, { params });
  const diff = await attempt(() => call(visit, diffBundlesRoute, { params, query: { from: field(visit, "from") } }));
  const { version } = bundle;
  const path = `/console/policies/${version}`;
  // Unless `from` says otherwise, the diff starts at the store's active version, which this instance may not have yet.
  const shown = diff instanceof ApiError || field(visit, "from") ? null : diff.from;
  const active = shown ?? visit.caller.bundle.version;
  const mayUpdate = rightsOf(visit.context, visit.caller).may("update", "policy_bundle", bundle);
  const opened = files.find(({ path }) => path === visit.fields.get("file"));
  const actions = bundle.previous && mayUpdate && (
    <a class="button" href={`/console/policies/${bundle.previous}`}>Roll back…</a>
  );
  return page(
    visit,
    {
      title: `Version ${version}`,
      lead: <a href="/console/policies">All versions</a>,
      section: "policies",
      actions,
      status: error?.status,
    },
    <>
      <Refusal error={error} />
      <div class="columns wide-left">
        <div class="stack">
          {opened && (
            <Card title={opened.path} aside={<a href={path}>Close</a>}>
              <pre tabindex={0}>{opened.text.slice(0, MOST_CHARACTERS)}</pre>
              {opened.text.length > MOST_CHARACTERS && (
                <small>
                  Cut short. <code>postern bundle get</code> gives it all.
                </small>
              )}
            </Card>
          )}
          {diff instanceof ApiError ? <Refusal error={diff} /> : <Diff diff={diff} />}
        </div>
        <div class="stack">
          <Card
            title="Details"
            aside={bundle.active ? <Badge tone="good">Active</Badge> : <Badge tone="plain">Not active</Badge>}
          >
            <Facts
              facts={{ By: bundle.author, Stored: <Time at={bundle.created} />, Digest: <code>{bundle.digest}</code> }}
            />
            {!bundle.active && mayUpdate && (
              <PostForm csrf={visit.csrf} action={path} class="stack">
                <input type="hidden" name="active" value={active} />
                <p class="muted">It would replace version {active} at once, for everyone.</p>
                {error?.code === "lock_out" && <Force />}
                <button type="submit" class="primary">
                  {version < active ? "Roll back to" : "Activate"} version {version}
                </button>
              </PostForm>
            )}
          </Card>
          <Card title="Compare">
            <form class="row" action={path}>
              <label for="from">From version</label>
              <input
                id="from"
                name="from"
                type="number"
                min="1"
                required
                value={diff instanceof ApiError ? "" : diff.from ?? ""}
              />
              <button type="submit">Show</button>
            </form>
          </Card>
          <Card title={plural(files.length, "file")}>
            <ul class="plain-list">
              {files.slice(0, MOST_FILES).map((file) => (
                <li>
                  <a href={linkTo(path, { file: file.path })}>{file.path}</a>
                </li>
              ))}
              {files.length > MOST_FILES && <li class="muted">and {files.length - MOST_FILES} more</li>}
            </ul>
          </Card>
        </div>
      </div>
    </>,
  );
}

const Diff: FC<{ diff: BundleDiff }> = ({ diff: { from, to, changes, omitted } }) => (
  <Card title={from === null ? `The access in version ${to}` : `How access changes from version ${from} to ${to}`}>
    {changes.length === 0 && omitted === 0 && <Empty icon="policies" title="No change in access" />}
    {changes.map(({ kind, name, status, aspects }) => (
      <div class="stack tight">
        <p>
          <span class="muted">{kind}</span> <strong>{name}</strong> <Badge tone={TONES[status]}>{status}</Badge>
        </p>
        {aspects.length > 0 && (
          <div class="diff">
            {aspects.map(({ aspect, added, removed, omitted }) => (
              <>
                {removed.map((value) => <del>− {aspect}: {value}</del>)}
                {added.map((value) => <ins>+ {aspect}: {value}</ins>)}
                {omitted > 0 && <span>{aspect}: and {omitted} more</span>}
              </>
            ))}
          </div>
        )}
      </div>
    ))}
    {omitted > 0 && <p class="muted">{omitted} more changed, and are not shown.</p>}
  </Card>
);

export async function activateVersion(visit: Visit): Promise<Response> {
  // What was confirmed is a change from the version that the page showed as active.
  const active = field(visit, "active") ?? "";
  if (!/^\d{1,15}$/.test(active)) throw new ApiError(400, "The form does not say which version it replaces");
  const result = await attempt(() =>
    call(visit, activateBundleRoute, {
      params: { version: visit.params.version },
      query: { force: field(visit, "force") },
      headers: { "If-Match": `"${active}"` },
    })
  );
  return result instanceof ApiError
    ? await versionPage(visit, result)
    : redirect(`/console/policies/${result.version}?done=activated`);
}
