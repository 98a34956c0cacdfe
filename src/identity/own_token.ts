/** The form of the tokens that Postern signs for itself to read. Tokens in use must verify after an upgrade. */

/** Both `iss` and `aud`. It is not the public URL, which `postern token` cannot know and assertions use. */
export const OWN_ISSUER = "urn:postern";
export const LOCAL_TOKEN_TYPE = "postern-local+jwt";
export const MFA_TOKEN_TYPE = "postern-mfa+jwt";
