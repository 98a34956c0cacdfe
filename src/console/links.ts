/** One-time links that sign a `kind: user` in. Only the demo makes them. */
import type { ApiContext } from "../api/context.ts";
import { DAY } from "../policy/duration.ts";

/** Each run has its own kind of ticket, so a printed link opens no later gateway on the same store. */
const kinds = new WeakMap<ApiContext, string>();

export interface SignInLink {
  readonly user: string;
  readonly url: string;
  /** False once it has been used, or has run out. */
  isGood(): Promise<boolean>;
}

export async function createSignInLink(context: ApiContext, user: string): Promise<SignInLink> {
  const { store, publicUrl } = context;
  const kind = kinds.get(context) ?? `console_link ${crypto.randomUUID()}`;
  kinds.set(context, kind);
  const secret = await store.tickets.create(kind, user, DAY);
  return {
    user,
    url: `${publicUrl}/console/link?t=${secret}`,
    isGood: async () => await store.tickets.peek(kind, secret) !== undefined,
  };
}

/** The link's user, for the first caller only. */
export async function spendSignInLink(context: ApiContext, secret: string): Promise<string | undefined> {
  const kind = kinds.get(context);
  return kind && await context.store.tickets.take<string>(kind, secret);
}
