export { type Datagram, UdpSocket } from './socket.ts';
