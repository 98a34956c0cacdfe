import { failure } from "./answers.ts";

const PROTOCOLS = ["v5.channel.k8s.io", "v4.channel.k8s.io"];
const CHANNEL = { stdin: 0, stdout: 1, stderr: 2, status: 3, close: 255 } as const;
const HELP = "This is a stand-in shell. It knows echo, hostname, whoami, date and exit.\n";
const MAX_LINE = 4096;
const CLOSE_DELAY = 100;
const NOT_FOUND = 127;

interface Place {
  readonly pod: string;
  readonly user: string;
}

interface Terminal {
  print(text: string, channel?: number): void;
  exit(code: number): void;
}

/** `kubectl exec` over WebSocket. It only answers with text: no command is ever run. */
export function execInStandIn(request: Request, place: Place): Response {
  const offered = (request.headers.get("sec-websocket-protocol") ?? "").split(/\s*,\s*/);
  const protocol = PROTOCOLS.find((known) => offered.includes(known));
  if (!protocol) return failure(400, "the demo's stand-in needs exec over WebSocket, as kubectl 1.30 and later do it");
  const query = new URL(request.url).searchParams;
  const [hasTty, hasStdin] = ["tty", "stdin"].map((name) => ["true", "1"].includes(query.get(name) ?? ""));
  const { socket, response } = Deno.upgradeWebSocket(request, { protocol });
  socket.binaryType = "arraybuffer";
  let hasExited = false;

  function send(channel: number, text: string): void {
    if (!hasExited && socket.readyState === WebSocket.OPEN) {
      socket.send(Uint8Array.of(channel, ...new TextEncoder().encode(text)));
    }
  }
  const terminal: Terminal = {
    print: (text, channel = CHANNEL.stdout) =>
      hasTty ? send(CHANNEL.stdout, text.replaceAll("\n", "\r\n")) : send(channel, text),
    exit(code) {
      send(CHANNEL.status, JSON.stringify(exitStatus(code)));
      hasExited = true;
      // Deno drops what it has yet to send if input arrives on a socket that is closing.
      setTimeout(() => socket.close(1000), CLOSE_DELAY);
    },
  };

  const words = query.getAll("command");
  const isShell = /(^|\/)(ba)?sh$/.test(words[0] ?? "");
  socket.onopen = () => {
    if (isShell && words[1] === "-c") return terminal.exit(run(splitWords(words[2] ?? ""), place, terminal));
    if (!isShell || !hasStdin) return terminal.exit(isShell ? 0 : run(words, place, terminal));
    const type = lineEditor(place, terminal, hasTty);
    const decoder = new TextDecoder();
    socket.onmessage = ({ data }) => {
      const bytes = new Uint8Array(data);
      if (bytes[0] === CHANNEL.stdin) type(decoder.decode(bytes.subarray(1), { stream: true }));
      else if (bytes[0] === CHANNEL.close) terminal.exit(0);
    };
  };
  return response;
}

/** Takes keys, and runs each line. A terminal also gets a prompt and an echo. */
function lineEditor(place: Place, terminal: Terminal, hasTty: boolean): (keys: string) => void {
  const show = (text: string) => hasTty && terminal.print(text);
  const prompt = `${place.pod}$ `;
  let line = "";
  show(HELP + prompt);
  return (keys) => {
    for (const key of keys) {
      if (key === "\r" || key === "\n" || key === "\x03") {
        show("\n");
        const words = key === "\x03" ? [] : splitWords(line);
        if (words[0] === "exit") return terminal.exit(Number(words[1]) & 255);
        run(words, place, terminal);
        line = "";
        show(prompt);
      } else if (key === "\x04") {
        return terminal.exit(0);
      } else if (key === "\x7f") {
        if (line !== "") show("\b \b");
        line = line.slice(0, -1);
      } else if (key >= " " && line.length < MAX_LINE) {
        line += key;
        show(key);
      }
    }
  };
}

function run([command, ...args]: readonly string[], { pod, user }: Place, terminal: Terminal): number {
  if (command === undefined) return 0;
  const outputs = { echo: args.join(" "), hostname: pod, whoami: user, date: new Date().toUTCString() };
  if (!Object.hasOwn(outputs, command)) {
    terminal.print(`${command}: not found. ${HELP}`, CHANNEL.stderr);
    return NOT_FOUND;
  }
  terminal.print(`${outputs[command as keyof typeof outputs]}\n`);
  return 0;
}

function splitWords(line: string): string[] {
  return line.match(/\S+/g) ?? [];
}

function exitStatus(code: number): object {
  if (code === 0) return { status: "Success" };
  const causes = [{ reason: "ExitCode", message: String(code) }];
  return { status: "Failure", reason: "NonZeroExitCode", message: `exit code ${code}`, details: { causes } };
}
