import type { Database } from "../storage/database.ts";

interface Progress {
  revision: number;
  published: number;
}

/** Tells the bot scope, and so the bridge, what this scope wants. Until that has worked, the scope counts as busy. */
export class InterestPublisher {
  readonly #db: Database;
  readonly #send: (revision: number) => Promise<void>;
  #sending: Promise<void> | undefined;

  constructor(db: Database, send: (revision: number) => Promise<void>) {
    this.#db = db;
    this.#send = send;
  }

  get isBehind(): boolean {
    const { revision, published } = this.#progress;
    return published < revision;
  }

  changed(): void {
    this.#db.set("interest", { ...this.#progress, revision: this.#progress.revision + 1 });
  }

  publish(): Promise<void> {
    this.#sending ??= this.#catchUp().finally(() => {
      this.#sending = undefined;
    });
    return this.#sending;
  }

  async #catchUp(): Promise<void> {
    while (this.isBehind) {
      const { revision } = this.#progress;
      await this.#send(revision);
      this.#db.set("interest", { ...this.#progress, published: revision });
    }
  }

  get #progress(): Progress {
    return this.#db.get("interest") ?? { revision: 0, published: 0 };
  }
}
