/** Prometheus's text format, for counts that are kept elsewhere as plain numbers. */

export interface Sample {
  readonly labels: Readonly<Record<string, string>>;
  readonly value: number;
}

export function counter(name: string, help: string, samples: number | readonly Sample[]): string {
  return heading(name, "counter", help) + lines(name, samples);
}

export function gauge(name: string, help: string, samples: number | readonly Sample[]): string {
  return heading(name, "gauge", help) + lines(name, samples);
}

/** `counts` has one for each bound and one for the rest, and is not cumulative. */
export function histogram(
  name: string,
  help: string,
  { bounds, counts, sum }: { bounds: readonly number[]; counts: readonly number[]; sum: number },
): string {
  let total = 0;
  const buckets = [...bounds, Infinity].map((bound, index) => ({
    labels: { le: format(bound) },
    value: total += counts[index],
  }));
  return heading(name, "histogram", help) + lines(`${name}_bucket`, buckets) + lines(`${name}_sum`, sum) +
    lines(`${name}_count`, total);
}

function heading(name: string, type: string, help: string): string {
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n`;
}

function lines(name: string, samples: number | readonly Sample[]): string {
  if (typeof samples === "number") return `${name} ${format(samples)}\n`;
  return samples.map(({ labels, value }) => {
    const pairs = Object.entries(labels).map(([key, text]) => `${key}=${JSON.stringify(text)}`);
    return `${name}{${pairs.join(",")}} ${format(value)}\n`;
  }).join("");
}

function format(value: number): string {
  return value === Infinity ? "+Inf" : String(value);
}
