/** One-time links that sign a `kind: user` in. Only the demo makes them. */
import type { ApiContext } from "../api/context.ts";
import { DAY } from "../policy/duration.ts";

const KIND = "console_link";

export interface SignInLink {
  readonly user: string;
  readonly url: string;
  /** False once it has been used, or has run out. */
  isGood(): Promise<boolean>;
}

export async function createSignInLink({ store, publicUrl }: ApiContext, user: string): Promise<SignInLink> {
  const secret = await store.tickets.create(KIND, user, DAY);
  return {
    user,
    url: `${publicUrl}/console/link?t=${secret}`,
    isGood: async () => await store.tickets.peek(KIND, secret) !== undefined,
  };
}

/** The link's user, for the first caller only. */
export function spendSignInLink({ store }: ApiContext, secret: string): Promise<string | undefined> {
  return store.tickets.take<string>(KIND, secret);
}
