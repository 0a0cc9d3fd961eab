/** The wire protocols of StatsD and Graphite. */
import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { connect } from 'node:net';
import type { MetricSample } from './keys.js';

export interface LineConnection {
  /** Resolves when the text has left this process. */
  send(text: string): Promise<void>;
  close(): void;
}

export interface LineProtocol {
  readonly name: 'statsd' | 'graphite';
  /** The most bytes in one `send`, unless a single line has more. */
  readonly chunkSize: number;
  line(sample: MetricSample, time: Date): string;
  /** `onLost` is called when the connection ends without `close()`, with the error if there is one. */
  open(host: string, port: number, onLost: (error?: Error) => void): LineConnection;
}

const STALL_TIMEOUT = 10_000;

export const statsd: LineProtocol = {
  name: 'statsd',
  // A datagram of this size fits in one Ethernet frame.
  chunkSize: 1432,

  line({ key, value, isDelta }) {
    // StatsD reads a signed gauge value as a change, so the gauge is set to 0 before a negative value is sent.
    return isDelta ? `${key}:${value}|c\n` : `${value < 0 ? `${key}:0|g\n` : ''}${key}:${value}|g\n`;
  },

  open(host, port, onLost) {
    // An IPv4 address is preferred: StatsD listens on IPv4 by default, and UDP cannot tell which address works.
    const ready = lookup(host, { all: true }).then(async (found) => {
      const { address, family } = found.find((candidate) => candidate.family === 4) ?? found[0]!;
      const socket = createSocket(family === 4 ? 'udp4' : 'udp6').unref();
      socket.on('error', onLost).connect(port, address);
      await once(socket, 'connect').catch((error: unknown) => {
        socket.close();
        throw error;
      });
      return socket;
    });
    return {
      async send(text) {
        const socket = await ready;
        await new Promise<void>((resolve, reject) => socket.send(text, (error) => (error ? reject(error) : resolve())));
      },
      close: () => void ready.then((socket) => socket.close()).catch(() => {}),
    };
  },
};

export const graphite: LineProtocol = {
  name: 'graphite',
  chunkSize: 64 * 1024,

  line: ({ key, value }, time) => `${key} ${value} ${Math.floor(time.getTime() / 1000)}\n`,

  open(host, port, onLost) {
    const socket = connect({ host, port, keepAlive: true }).unref().resume();
    socket.on('error', onLost).on('end', () => onLost());
    socket.on('timeout', () => socket.destroy(new Error(`Graphite took nothing for ${STALL_TIMEOUT} ms.`)));
    return {
      send: (text) =>
        new Promise((resolve, reject) => {
          socket.setTimeout(STALL_TIMEOUT).write(text, (error) => {
            socket.setTimeout(0);
            if (error) reject(socket.errored ?? error);
            else resolve();
          });
        }),
      close: () => void socket.destroy(),
    };
  },
};
