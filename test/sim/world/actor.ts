/**
 * Something that runs code and can die: an instance of a Durable Object, one invocation of the Worker, or the Node
 * bridge's process. Each turn of the scheduler belongs to one actor, and a dead actor gets no more turns.
 */
export class Actor {
  isAlive = true;
  /** How many timers, calls and sockets the actor has open. Any of them keeps a Durable Object from hibernating. */
  busy = 0;
  /** When the actor's last turn began. */
  activeAt = Date.now();
  /** When the actor's newest timer of no length fires. Such timers fire in the order that they were set. */
  soonAt = 0;
  /** Each function is called with the reason when the actor dies. It fails a call or cuts a socket. */
  onDeath = new Set();

  /** `realm` is the global object that the actor's code sees. */
  constructor(name, realm) {
    this.name = name;
    this.realm = realm;
  }

  /** Lets a message leave the actor. A Durable Object overrides this with its output gate. */
  send(leave) {
    if (this.isAlive) leave();
  }

  die(reason) {
    if (!this.isAlive) return;
    this.isAlive = false;
    for (const tell of this.onDeath) tell(reason);
  }
}
