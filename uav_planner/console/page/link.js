// The socket to the console. It reconnects by itself.

const SILENT_AFTER = 1000; // ms; frames come ten times a second
const DEAD_AFTER = 8000; // a broken network does not close the socket
const RETRY_AFTER = 500;

export class Link {
  #socket;
  #heardAt;
  #onFrame;
  #onLost;

  constructor(onFrame, onLost) {
    this.#onFrame = onFrame;
    this.#onLost = onLost;
    this.#connect();
    setInterval(() => this.#watch(), RETRY_AFTER);
  }

  #connect() {
    const socket = new WebSocket(`ws://${location.host}/socket${location.search}`);
    this.#socket = socket;
    this.#heardAt = performance.now();
    socket.onclose = this.#onLost;
    socket.onmessage = (event) => {
      this.#heardAt = performance.now();
      socket.send("seen");
      this.#onFrame(JSON.parse(event.data));
    };
  }

  get #silence() {
    return performance.now() - this.#heardAt;
  }

  #watch() {
    if (this.#silence > SILENT_AFTER) this.#onLost();
    if (this.#socket.readyState === WebSocket.CLOSED || this.#silence > DEAD_AFTER) {
      this.#socket.onclose = this.#socket.onmessage = null;
      this.#socket.close();
      this.#connect();
    }
  }

  // Returns whether it was sent. Nothing is kept for later, when it might no longer be wanted.
  send(command) {
    const isLive = this.#socket.readyState === WebSocket.OPEN && this.#silence <= SILENT_AFTER;
    if (isLive) this.#socket.send(JSON.stringify(command));
    return isLive;
  }
}
