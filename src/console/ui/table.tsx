import type { Child, FC } from "hono/jsx";
import { field, linkHere, type Visit } from "../visit.ts";

interface TableProps<Item> {
  readonly items: readonly Item[];
  /** Headings, and what each shows of an item. On a phone, a row becomes a list of these. */
  readonly columns: Readonly<Record<string, (item: Item) => Child>>;
  readonly empty: Child;
}

export function Table<Item>({ items, columns, empty }: TableProps<Item>): ReturnType<FC> {
  if (items.length === 0) return <>{empty}</>;
  return (
    <table class="list">
      <thead>
        <tr>{Object.keys(columns).map((heading) => heading ? <th scope="col">{heading}</th> : <td></td>)}</tr>
      </thead>
      <tbody>
        {items.map((item) => (
          <tr>
            {Object.entries(columns).map(([heading, show]) => (
              <td data-label={heading}>
                <div>{show(item)}</div>
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export const Pager: FC<{ visit: Visit; next: string | null; words?: [string, string] }> = (props) => {
  const { visit, next, words: [first, more] = ["Newest", "Older"] } = props;
  const isLater = field(visit, "cursor") !== undefined;
  if (!isLater && next === null) return null;
  return (
    <nav class="row end" aria-label="Pages">
      {isLater && <a class="button" href={linkHere(visit, { cursor: undefined })}>{first}</a>}
      {next !== null && <a class="button" href={linkHere(visit, { cursor: next })}>{more}</a>}
    </nav>
  );
};
