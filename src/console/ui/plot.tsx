import type { FC } from "hono/jsx";
import { toTimestamp } from "../../api/schemas.ts";
import { formatDuration, MINUTE } from "../../policy/duration.ts";
import type { Span, Traffic } from "../traffic.ts";
import { Card, plural } from "./parts.tsx";
import { Time } from "./time.tsx";

/** The least height of a bar, in percent, so that one refusal among thousands still shows. */
const LEAST_HEIGHT = 2;

const percent = (value: number): string => `${value.toFixed(2)}%`;

/** Sizes are percentages, so it fills any width, and needs no inline style. */
export const Plot: FC<{ traffic: Traffic; zoom: (span: Span) => string }> = (
  { traffic: { bars, step, isPartial }, zoom },
) => {
  const [allowed, refused] = (["allowed", "refused"] as const).map((kind) =>
    bars.reduce((sum, bar) => sum + bar[kind], 0)
  );
  const top = 2 * Math.ceil(Math.max(1, ...bars.map((bar) => bar.allowed + bar.refused)) / 2);
  const heightOf = (count: number): number => count === 0 ? 0 : Math.max(100 * count / top, LEAST_HEIGHT);
  const width = 100 / bars.length;
  const [since, until] = [bars[0].since, bars[bars.length - 1].until];
  const legend = (
    <span class="row">
      <span class="key allowed">{allowed.toLocaleString("en")} allowed</span>
      <span class="key refused">{refused.toLocaleString("en")} refused</span>
    </span>
  );
  return (
    <Card title="Cluster requests" aside={legend}>
      <div class="plot">
        <div class="scale" aria-hidden="true">{[top, top / 2, 0].map((count) => <span>{count}</span>)}</div>
        <svg role="img" aria-label={`${allowed} allowed and ${refused} refused requests over time`}>
          {["0", "50%", "100%"].map((y) => <line x1="0" x2="100%" y1={y} y2={y} />)}
          {bars.map((bar, index) => {
            if (bar.allowed + bar.refused === 0) return null;
            const place = { x: percent((index + 0.12) * width), width: percent(0.76 * width) };
            const [low, high] = [heightOf(bar.refused), heightOf(bar.allowed)];
            return (
              <a href={zoom(bar)} tabindex={-1} aria-label={`${bar.allowed} allowed, ${bar.refused} refused`}>
                <title>{`${bar.allowed} allowed, ${bar.refused} refused`}</title>
                <rect class="allowed" {...place} y={percent(100 - low - high)} height={percent(high)} />
                <rect class="refused" {...place} y={percent(100 - low)} height={percent(low)} />
              </a>
            );
          })}
        </svg>
        <div class="axis">
          {[since, (since + until) / 2, until].map((time) => (
            <Time at={toTimestamp(time)} show={step < MINUTE ? "second" : "minute"} />
          ))}
        </div>
      </div>
      <small>
        Each bar is {formatDuration(step)}; choose one to zoom in. {isPartial && (
          <strong>
            This is only the newest {plural(allowed + refused, "request")}: narrow the filters to see further back.
          </strong>
        )}
      </small>
    </Card>
  );
};
