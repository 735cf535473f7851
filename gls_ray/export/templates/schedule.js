/* Written by gls-ray. It installs the cells, sends one packet in each, and counts the acknowledgements. */

/* The node with the id i is NAMES[i - 1]. */
const NAMES = $names;
/* timeslot, sender, receiver, channel offset */
const TRANSMISSIONS = [
$transmissions
];
const SLOTFRAME_SIZE = $size;
const ROUNDS = $rounds;
const PAYLOAD_BYTES = 20;

const constants = state.constants;
let acknowledged = 0;

function report(text) {
    state.log.log(state.log.WARNING, null, "User", text);
}

function install() {
    for (const node of state.network.nodes.values()) {
        node.slotframes.length = 0;
        node.add_slotframe(0, "gls-ray", SLOTFRAME_SIZE);
        node.timeslots_to_skip = 0;
    }
    for (const [timeslot, sender, receiver, offset] of TRANSMISSIONS) {
        const ends = [[sender, constants.CELL_OPTION_TX, receiver], [receiver, constants.CELL_OPTION_RX, sender]];
        for (const [id, option, neighbour] of ends) {
            const node = state.network.get_node(id);
            node.add_cell(node.slotframes[0], option, constants.CELL_TYPE_NORMAL, neighbour, timeslot, offset);
        }
    }
}

function send() {
    for (const [timeslot, sender, receiver] of TRANSMISSIONS) {
        const node = state.network.get_node(sender);
        const packet = new state.pkt.Packet(node, receiver, PAYLOAD_BYTES, true);
        packet.seqnum = state.timeline.asn;
        packet.sent_callback = (_, is_acknowledged) => {
            if (is_acknowledged) {
                acknowledged += 1;
            } else {
                report("lost in slot " + timeslot + ": " + JSON.stringify([NAMES[sender - 1], NAMES[receiver - 1]]));
            }
        };
        node.add_app_packet(packet);
    }
}

/* Nodes are set up after this script has run, so the cells go in when the first round starts. */
const callbacks = {};
for (let round = 1; round <= ROUNDS; round++) {
    callbacks[round * SLOTFRAME_SIZE] = round === 1 ? () => { install(); send(); } : send;
}
callbacks[(ROUNDS + 1) * SLOTFRAME_SIZE] = () => {
    report("acknowledged " + acknowledged + " of " + ROUNDS * TRANSMISSIONS.length + " transmissions");
};
return callbacks;
