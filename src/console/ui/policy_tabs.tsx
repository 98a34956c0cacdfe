import type { FC } from "hono/jsx";
import { rightsOf } from "../../api/admin/permission.ts";
import type { Visit } from "../visit.ts";
import { Tabs } from "./parts.tsx";

export const PolicyTabs: FC<{ visit: Visit; current: "Versions" | "Explain" | "Matrix" }> = ({ visit, current }) => {
  const rights = rightsOf(visit.context, visit.caller);
  const tabs = {
    ...rights.maySome("list", "policy_bundle") && { Versions: "/console/policies" },
    Explain: "/console/policies/explain",
    ...rights.maySome("read", "policy_bundle") && { Matrix: "/console/policies/matrix" },
  };
  return Object.keys(tabs).length > 1 ? <Tabs label="Policies" current={current} tabs={tabs} /> : null;
};
