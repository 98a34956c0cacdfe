import { setImmediate } from "node:timers";

/** Work that can wait. Only so much of it runs in one turn of the event loop, so that requests are served between. */
export class Turns {
  readonly #waiting: (() => void)[] = [];
  readonly #perTurn: number;

  constructor(perTurn: number) {
    this.#perTurn = perTurn;
  }

  later(work: () => void): void {
    if (this.#waiting.push(work) === 1) setImmediate(this.#run);
  }

  readonly #run = (): void => {
    const due = this.#waiting.splice(0, this.#perTurn);
    if (this.#waiting.length > 0) setImmediate(this.#run);
    for (const work of due) work();
  };
}
