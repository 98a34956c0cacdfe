const REASONS = { 400: "BadRequest", 401: "Unauthorized", 404: "NotFound", 405: "MethodNotAllowed" } as const;

export function failure(code: keyof typeof REASONS, message: string): Response {
  const status = { kind: "Status", apiVersion: "v1", metadata: {}, status: "Failure" };
  return Response.json({ ...status, message, reason: REASONS[code], code }, { status: code });
}

/** An answer that goes on until the client leaves. `start` gives the function that stops its sending. */
export function streamOfLines(type: string, start: (send: (line: string) => void) => () => void): Response {
  const encoder = new TextEncoder();
  let stop: () => void;
  const body = new ReadableStream<Uint8Array>({
    start(controller) {
      stop = start((line) => controller.enqueue(encoder.encode(`${line}\n`)));
    },
    cancel: () => stop(),
  });
  return new Response(body, { headers: { "Content-Type": type } });
}
