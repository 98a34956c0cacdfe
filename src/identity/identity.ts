export type Claims = Readonly<Record<string, unknown>>;

/** Who a verified token speaks for. */
export interface Identity {
  /** With the issuer's prefix. */
  readonly user: string;
  /** The issuer's name in deploy.yml. Undefined for a token from `postern token`. */
  readonly issuer: string | undefined;
  /** For an MFA token, the claims of the token that it was exchanged for. */
  readonly claims: Claims;
  /** `jti`, or Entra's `uti`. An MFA token keeps the original's, so that one lock ends both. */
  readonly tokenId: string | undefined;
  /** Which of the store's signing keys signed it. Absent for an issuer's token. */
  readonly keyId?: string;
  /** When this token stops being accepted, skew aside. */
  readonly expires: number;
  /** When `disconnect_expired_cert` ends its streams: `expires` or, for an MFA token, the original's. */
  readonly disconnectAt: number;
  /** `auth_time`, else `iat`. */
  readonly loginTime: number;
  readonly pins: Pins;
  /** Whether the token shows a second factor and says when it was given. `meetsSessionMfa` asks for more. */
  readonly mfa: boolean;
}

/** An absent pin is free. */
export interface Pins {
  readonly site?: string;
  readonly cluster?: string;
}

export function isPinned({ pins }: Identity): boolean {
  return pins.site !== undefined || pins.cluster !== undefined;
}

/** How long after the sign-in a second factor opens new sessions. */
export const MFA_LIFETIME = 5 * 60_000;

export function hasFreshSecondFactor(identity: Identity, now: number): boolean {
  return identity.mfa && now - identity.loginTime < MFA_LIFETIME;
}

/** Whether `require_session_mfa` is met for a request that began at `now`. */
export function meetsSessionMfa(identity: Identity, now: number): boolean {
  return hasFreshSecondFactor(identity, now) && identity.pins.site !== undefined && identity.pins.cluster !== undefined;
}
