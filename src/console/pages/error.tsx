import type { ApiError } from "../../api/errors.ts";
import { documentResponse, Doorstep } from "../ui/document.tsx";
import { Labelled, PostForm } from "../ui/forms.tsx";
import { page } from "../ui/page.tsx";
import { Card, Refusal } from "../ui/parts.tsx";
import type { Visit } from "../visit.ts";

const TITLES = new Map([
  [401, "You are not signed in"],
  [403, "Not allowed"],
  [404, "Not found"],
  [429, "Too much at once"],
  [500, "Something went wrong"],
  [502, "No good answer came"],
  [503, "Not available just now"],
]);

interface Circumstances {
  readonly visit?: Visit;
  /** For whoever has a cookie, admitted or not, so that they can sign out. */
  readonly csrf?: string;
  readonly form?: URLSearchParams;
}

export function errorPage(error: ApiError, { visit, csrf, form }: Circumstances): Promise<Response> {
  const { status } = error;
  const typed = form?.get("reason") || form?.get("message");
  const isSignIn = error.code === "sign_in_failed";
  const title = isSignIn ? "The sign-in failed" : TITLES.get(status) ?? "That did not work";
  if (visit && status !== 500) {
    return page(
      visit,
      { title, status },
      <Card>
        <Refusal error={error} />
        <div class="row">
          <a class="button" href="/">Back to my access</a>
        </div>
      </Card>,
    );
  }
  return documentResponse(
    { title, status },
    <Doorstep title={title}>
      <Refusal error={error} />
      {typed && (
        <Labelled name="typed" label="What you wrote, to copy">
          <textarea id="field-typed" rows={3} readonly>{typed}</textarea>
        </Labelled>
      )}
      <div class="row">
        {status === 401 || isSignIn
          ? <a class="button primary" href="/console/sign-in">Sign in</a>
          : <a class="button primary" href="/">Open the console</a>}
        {csrf && status === 403 && (
          <PostForm csrf={csrf} action="/console/sign-out">
            <button type="submit">Sign out</button>
          </PostForm>
        )}
      </div>
    </Doorstep>,
  );
}
