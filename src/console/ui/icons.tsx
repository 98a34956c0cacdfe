import type { FC } from "hono/jsx";

/** Strokes on a grid of 24. */
const PATHS = {
  access: "M16 3.5a4.5 4.5 0 1 0 .01 0M3.5 20.5l9.3-9.3M6 18l2.5 2.5M9 15l2 2",
  request: "M12 3a9 9 0 1 0 .01 0M12 8v8M8 12h8",
  review: "M3 13l3-8h12l3 8v6H3zM3 13h5l1.5 3h5l1.5-3h5",
  policies: "M12 3l8 3v6c0 4.5-3.2 7.7-8 9-4.8-1.3-8-4.5-8-9V6zM9 12l2.2 2.2L15 10",
  audit: "M4 4v16h16M8.5 16v-4M13 16V7M17.5 16v-6",
  locks: "M5 11h14v10H5zM8 11V7.5a4 4 0 0 1 8 0V11M12 15v2",
  sessions: "M3 5h18v14H3zM7 10l3 2.5L7 15M13 15h4",
  download: "M12 4v11M7.5 11l4.5 4.5 4.5-4.5M5 20h14",
  clock: "M12 3a9 9 0 1 0 .01 0M12 7v5l3 2",
} as const;

export type IconName = keyof typeof PATHS;

export const Icon: FC<{ name: IconName }> = ({ name }) => (
  <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
    <path d={PATHS[name]} />
  </svg>
);
