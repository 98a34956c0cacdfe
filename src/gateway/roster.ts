/**
 * A set for members that come and go by the thousand each second. A `Set` makes a new table every few changes, and
 * each old table points to the next, so once one has grown old they all outlive the quick collections, members and all.
 */
export class Roster<Member> {
  readonly #seats: (Member | undefined)[] = [];
  readonly #vacant: number[] = [];

  get size(): number {
    return this.#seats.length - this.#vacant.length;
  }

  /** Gives the seat, to be handed to `remove` exactly once. */
  add(member: Member): number {
    const seat = this.#vacant.pop() ?? this.#seats.length;
    this.#seats[seat] = member;
    return seat;
  }

  remove(seat: number): void {
    this.#seats[seat] = undefined;
    this.#vacant.push(seat);
  }

  /** Members may leave meanwhile. */
  *[Symbol.iterator](): Iterator<Member> {
    for (const member of this.#seats) if (member !== undefined) yield member;
  }
}
