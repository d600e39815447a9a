// The socket to the console. It reconnects by itself.

const SILENT_AFTER = 1000; // ms; frames come ten times a second
const DEAD_AFTER = 8000; // a broken network does not close the socket
const RETRY_AFTER = 500;
const LARGEST_COMMAND = 2048; // bytes; the console hangs up on a larger one

export class Link {
  #socket;
  #heardAt;
  #onFrame;
  #onLost;
  #awaited = new Map(); // by ticket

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
    socket.onopen = () => {
      for (const ticket of this.#awaited.keys()) socket.send(JSON.stringify({ do: "ask", ticket }));
    };
    socket.onmessage = (event) => {
      const { answers, ...parts } = JSON.parse(event.data);
      this.#heardAt = performance.now();
      socket.send("seen");
      this.#onFrame(parts);
      for (const answer of answers) {
        this.#awaited.get(answer.ticket)?.(answer);
        this.#awaited.delete(answer.ticket);
      }
    };
  }

  get #silence() {
    return performance.now() - this.#heardAt;
  }

  #watch() {
    if (this.#silence > SILENT_AFTER) this.#onLost();
    if (this.#socket.readyState === WebSocket.CLOSED || this.#silence > DEAD_AFTER) {
      this.#socket.onopen = this.#socket.onclose = this.#socket.onmessage = null;
      this.#socket.close();
      this.#connect();
    }
  }

  // Gives the answer, even if the link drops meanwhile. A command is never sent again or kept for
  // later, when it might no longer be wanted.
  async send(command) {
    if (this.#socket.readyState !== WebSocket.OPEN || this.#silence > SILENT_AFTER) {
      return { ok: false, text: "Not done: there is no contact with the console." };
    }
    const ticket = crypto.getRandomValues(new Uint32Array(3)).join("-");
    const text = JSON.stringify({ ...command, ticket });
    if (new Blob([text]).size > LARGEST_COMMAND) {
      return { ok: false, text: "Not done: that is too much text." };
    }
    this.#socket.send(text);
    return new Promise((resolve) => this.#awaited.set(ticket, resolve));
  }
}
