export { DATAGRAMS_PER_TURN, type Datagram, UdpSocket } from './socket.ts';
