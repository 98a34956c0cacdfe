/** The console's answers that are not pages. */
import { getRecordingRoute } from "../../api/admin/sessions.ts";
import { clustersRoute } from "../../api/clusters.ts";
import { ApiError } from "../../api/errors.ts";
import { eventsRoute } from "../../api/requests/events.ts";
import { buildKubeconfig, formatKubeconfig } from "../../config/build_kubeconfig.ts";
import { repeat } from "../../store/timing.ts";
import { call, gather, type Visit } from "../visit.ts";

const SESSION_CHECK = 2000;

function attachment(name: string, type: string, text: string): Response {
  const headers = { "Content-Type": type, "Content-Disposition": `attachment; filename="${name}"` };
  return new Response(text, { headers });
}

/** It holds no credential: kubectl gets one from `postern credential`. */
export async function downloadKubeconfig(visit: Visit): Promise<Response> {
  const read = (cursor?: string) => call(visit, clustersRoute, { query: { cursor } });
  const { items: clusters } = await gather(read, { wanted: Infinity, calls: Infinity });
  if (clusters.length === 0) throw new ApiError(404, "You reach no cluster, so a kubeconfig would be empty");
  const { publicUrl: gatewayUrl, caCertificate: ca } = visit.context;
  const kubeconfig = formatKubeconfig(buildKubeconfig({ gatewayUrl, clusters, ca }));
  return attachment("postern-kubeconfig.yaml", "application/yaml", kubeconfig);
}

export function downloadAuthority({ context: { caCertificate } }: Visit): Promise<Response> {
  if (caCertificate === undefined) throw new ApiError(404, "This gateway is not its own certificate authority");
  return Promise.resolve(attachment("postern-ca.pem", "application/x-pem-file", caCertificate));
}

export function streamRecording(visit: Visit): Promise<Response> {
  return call(visit, getRecordingRoute, { params: { id: visit.params.id } });
}

/** The API's stream ends with the token, or at a lock. This one ends at a sign-out too. */
export function streamEvents(visit: Visit): Promise<Response> {
  const ended = new AbortController();
  const { signal } = ended;
  const end = (): void => ended.abort();
  for (const cause of [visit.signal, visit.context.stopping]) {
    if (cause.aborted) end();
    cause.addEventListener("abort", end, { signal });
  }
  repeat(async () => await visit.isSignedIn() || end(), { every: SESSION_CHECK, signal, onError: end });
  return call(visit, eventsRoute, { signal });
}
