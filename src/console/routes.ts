import { auditPage } from "./pages/audit.tsx";
import { downloadAuthority, downloadKubeconfig, streamEvents, streamRecording } from "./pages/downloads.ts";
import { explainPage } from "./pages/explain.tsx";
import { changeLocks, locksPage } from "./pages/locks.tsx";
import { matrixPage } from "./pages/matrix.tsx";
import { myAccessPage } from "./pages/my_access.tsx";
import { createRequest, newRequestPage } from "./pages/new_request.tsx";
import { activateVersion, versionPage } from "./pages/policy_version.tsx";
import { versionsPage } from "./pages/policy_versions.tsx";
import { decideRequest, requestPage } from "./pages/request.tsx";
import { myRequestsPage, reviewPage } from "./pages/request_lists.tsx";
import { namespaceChoices } from "./pages/resource_picker.tsx";
import { sessionPage, sessionsPage } from "./pages/sessions.tsx";
import { askFromWaitingRoom, waitingRoomPage } from "./pages/waiting_room.tsx";
import type { Handler } from "./visit.ts";

/** Everything that needs a session. No GET changes anything, and a form posts to the page that shows it. */
export const PAGES: readonly (readonly ["GET" | "POST", string, Handler])[] = [
  ["GET", "/", myAccessPage],
  ["GET", "/console/kubeconfig", downloadKubeconfig],
  ["GET", "/console/ca", downloadAuthority],
  ["GET", "/console/events", streamEvents],
  ["GET", "/console/waiting-room", waitingRoomPage],
  ["POST", "/console/waiting-room", askFromWaitingRoom],
  ["GET", "/console/requests", myRequestsPage],
  ["GET", "/console/requests/new", newRequestPage],
  ["POST", "/console/requests/new", createRequest],
  ["GET", "/console/requests/new/namespaces", namespaceChoices],
  ["GET", "/console/requests/:id", requestPage],
  ["POST", "/console/requests/:id", decideRequest],
  ["GET", "/console/review", reviewPage],
  ["GET", "/console/policies", versionsPage],
  ["GET", "/console/policies/explain", explainPage],
  ["GET", "/console/policies/matrix", matrixPage],
  ["GET", "/console/policies/:version", versionPage],
  ["POST", "/console/policies/:version", activateVersion],
  ["GET", "/console/audit", auditPage],
  ["GET", "/console/locks", locksPage],
  ["POST", "/console/locks", changeLocks],
  ["GET", "/console/sessions", sessionsPage],
  ["GET", "/console/sessions/:id", sessionPage],
  ["GET", "/console/sessions/:id/recording", streamRecording],
];
