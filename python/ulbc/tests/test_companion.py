# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks in GNU Radio Companion's own model of a flowgraph."""

import logging

import numpy as np
import pytest
from gnuradio import blocks, digital, gr, ulbc
from gnuradio.grc.core.platform import Platform
from helpers import BITS, ROOT, STORED, listen, qam, tap

EXAMPLES = sorted((ROOT / "apps/examples").glob("*.grc"))
WRONG = {"tx": ["9", "4x", ""], "rx": ["0", "17", "None"], "bandwidth": ["7"],
         "modulation": ["15qam"],
         "rate": ['"1/5"'], "packet_bits": ["41"], "interleaver": ["x"], "iterations": ["0"],
         "pilot_spacing": ["("], "seed": ["-1"], "streams": ["0", "5", "1.5", "x"],
         "burst_format": ["3"]}


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GRC_BLOCKS_PATH", str(ROOT / "grc"))
        cache = tmp_path_factory.mktemp("grc")
        patch.setenv("XDG_CACHE_HOME", str(cache))
        patch.setattr("gnuradio.grc.core.Constants.CACHE_FILE", str(cache / "blocks"),
                      raising=False)
        logging.disable()
        found = Platform(version=gr.version(), name="test", prefs=gr.prefs(),
                         version_parts=(gr.major_version(), gr.api_version(),
                                        gr.minor_version()))
        found.build_library()
        yield found


def opened(platform, data):
    graph = platform.make_flow_graph()
    graph.import_data(data)
    return graph


def edit(block, **fields):
    """Returns the flowgraph's errors."""
    for name, text in fields.items():
        block.params[name].set_value(text)
    block.parent.rewrite()
    block.parent.validate()
    return "\n".join(block.parent.get_error_messages())


def wires(graph):
    return sorted(connection.export_data() for connection in graph.connections)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_a_wrong_value_costs_no_connection(platform, path):
    graph = opened(platform, platform.parse_flow_graph(str(path)))
    link, = (block for block in graph.blocks if block.key == "ulbc_link_config")
    before, saved = wires(graph), graph.export_data()
    assert not edit(link)
    places = [(link, name, text) for name, texts in WRONG.items() for text in texts]
    places += [(block, "link", "lnk") for block in graph.blocks if "link" in block.params]
    for block, name, text in places:
        right = block.params[name].value
        assert edit(block, **{name: text}), (name, text)
        assert not edit(block, **{name: right}) and wires(graph) == before
    stored, = (block["parameters"] for block in saved["blocks"] if block["name"] == link.name)
    for name in ("tx", "rx", "bandwidth"):
        right, stored[name] = stored[name], WRONG[name][0]
        graph, stored[name] = opened(platform, saved), right
        assert not edit(graph.get_block(link.name), **{name: right}) and wires(graph) == before


@pytest.fixture
def place(platform):
    graph = platform.make_flow_graph()

    def new(key):
        block = graph.new_block(f"ulbc_{key}")
        block.params["id"].set_value(f"ulbc_{key}_0")
        edit(block)
        return block

    return new


def own_errors(block, **fields):
    edit(block, **fields)
    return "".join(each for each in block.get_error_messages() if "not connected" not in each)


def test_new_blocks_follow_the_link_and_are_not_red(platform, place):
    link = place("link_config")
    assert not own_errors(link, tx="2", rx="3", modulation="QAM64", rate="0.75",
                          bandwidth="5e6")
    new = {key[5:]: place(key[5:]) for key in platform.blocks
           if key.startswith("ulbc_") and key != link.key}
    assert [key for key, block in new.items() if own_errors(block)] == []
    assert new["qam_mapper"].params["modulation"].get_evaluated() == "64qam"
    assert (new["qam_demapper"].sources[0].vlen, len(new["impairments"].sinks)) == (6, 3)


@pytest.mark.parametrize("key, fields, cause", [
    ("mimo_channel", {"carrier": "3.7"}, "write 3.7e9"),
    ("mimo_channel", {"model": "evaa"}, "choose from"),
    ("mimo_channel", {"model": "EVA", "uplink": "True"}, "not to eva"),
    ("mimo_channel", {"model": "replay"}, "Replay file"),
    ("receiver", {"detector": '"mse"'}, "choose from"),
    ("receiver", {"threads": "0"}, "threads"), ("mimo_detector", {"m": "[4, 4]"}, "8 levels"),
    ("mimo_detector", {"algorithm": "zf", "priors": "True"}, "no prior"),
    ("receiver", {"output": "frames"}, "need its Station"),
    ("receiver", {"output": "frames", "station": "2"}, "station"),
    ("mac", {"station": "2"}, "station"), ("mac", {"duplex": "half"}, "choose from"),
    ("mac", {"transmissions": "5"}, "from 1 to 4"),
    ("qam_mapper", {"modulation": "8psk"}, "choose from"),
    ("transmitter", {"streams": "5"}, "from 1 to 4"),
    ("transmitter", {"precoder": "[[1], [1j]]"}, "tx = 4"),
    ("transmitter", {"precoder": "[1, 1, 1, 1]", "streams": "2"}, "one for each stream"),
    ("transmitter", {"sender": "65536"}, "sender"),
    ("transmitter", {"burst_subframes": "-1"}, "burst_subframes"),
    ("link_config", {"rx": "2", "streams": "3"}, "from 1 to 2"),
    ("link_config", {"rate": '"5/6"', "burst_format": "1"}, "cannot carry rate 5/6"),
    ("impairments", {"gains": "[1, 2]"}, "gains")])
def test_wrong_settings_are_red_with_their_cause(place, key, fields, cause):
    link = place("link_config")
    assert cause in own_errors(link if key == "link_config" else place(key), **fields)


@pytest.mark.parametrize("fields", [{"rx": "2"}, {"tx": "3", "streams": "1", "rate": "1/4"}])
def test_ports_are_those_of_the_blocks_with_fewer_streams(platform, place, fields):
    link = place("link_config")
    assert not own_errors(link, **fields)
    names = {"ulbc": ulbc, "self": type("Flowgraph", (), {})}
    exec(link.templates.render("var_make"), names)
    assert names[link.name].streams < names[link.name].tx
    for key in platform.blocks:
        if not key.startswith("ulbc_") or key[5:] in ("link_config", "constellation",
                                                      "udp_source"):
            continue
        block = place(key[5:])
        assert not own_errors(block), key
        exec(f"made = self.{block.name} = {block.templates.render('make')}", names)
        for ports, signature in ((block.sinks, names["made"].input_signature()),
                                 (block.sources, names["made"].output_signature())):
            sizes = [port.vlen * {"byte": 1, "complex": 8}.get(port.dtype, 4)
                     for port in ports if port.domain == "stream"]
            assert sizes == list(map(signature.sizeof_stream_item, range(len(sizes)))), key


def test_the_transmitters_fields_reach_the_air(place):
    link, block = place("link_config"), place("transmitter")
    edit(link, tx="2", rx="2", bandwidth="1.4")
    assert not own_errors(block, precoder="[[1], [1j]]", sender="7", burst_subframes="0")
    flowgraph = type("Flowgraph", (), {})
    names = {"ulbc": ulbc, "self": flowgraph}
    exec(link.templates.render("var_make"), names)
    exec(f"self.{block.name} = {block.templates.render('make')}", names)
    transmitter = getattr(flowgraph, block.name)
    graph, receiver = gr.top_block(), ulbc.receiver(names[link.name])
    ulbc.connect_antennas(graph, 2, transmitter, receiver)
    messages = listen(graph, receiver, "stats")
    for streams, precoder, expected in ((None, None, (1, True)), ("2", "None", (2, False))):
        if streams:
            edit(block, streams=streams, precoder=precoder)
            exec("\n".join(block.get_callbacks()), names)
        assert transmitter.send(b"a") and transmitter.send(b"b")
        transmitter.finish()
        graph.run()
        assert [(each["streams"], each["precoded"], each["sender"], each["burst_pdus"])
                for each in messages()[-2:]] == [(*expected, 7, 1)] * 2


def test_fields_of_other_models_are_hidden(place):
    place("link_config")
    channel = place("mimo_channel")
    for model, shown in (("CDL-A", {"delay_spread", "bs_rows", "uplink"}),
                         ('"replay"', {"matrices"}),
                         ("eva", {"tx_correlation"}), ("scme-suburban", {"uplink"})):
        edit(channel, model=model)
        assert {name
                for name in ("delay_spread", "bs_rows", "uplink", "matrices", "tx_correlation")
                if channel.params[name].hide != "all"} == shown


@pytest.mark.parametrize("word",
                         ["equalizer", "equaliser", "synchronizer", "synchroniser", "fading"])
def test_the_search_finds_our_blocks(platform, word):
    assert any(word in f"{key} {block.label.lower()}" for key, block in platform.blocks.items()
               if key.startswith("ulbc_"))


@pytest.mark.parametrize("modulation", BITS)
def test_gr_digital_decodes_our_labels(modulation):
    bits = np.random.default_rng(0).integers(0, 2, (2000, BITS[modulation]))
    graph = gr.top_block()
    decoder = digital.constellation_decoder_cb(ulbc.constellation(modulation))
    unpack = blocks.unpack_k_bits_bb(BITS[modulation])
    graph.connect(blocks.vector_source_c(qam(bits).tolist()), decoder, unpack)
    sink = tap(graph, unpack, kind="b")
    graph.run()
    assert np.array_equal(sink.data(), bits.ravel())


def test_numbers_with_a_prefix_make_a_program_that_runs(place):
    link = place("link_config")
    channel, radios = place("mimo_channel"), place("impairments")
    edit(link, bandwidth="5M", modulation="QPSK")
    edit(channel, carrier="2.4G", model="TDL-A", delay_spread='"30 ns"')
    edit(radios, carrier_offset="-5k")
    names = {"ulbc": ulbc, "self": type("Flowgraph", (), {})}
    exec(link.templates.render("var_make"), names)
    assert names[link.name] == ulbc.link_config(bandwidth=5, modulation="qpsk")
    assert "carrier=2400000000.0" in channel.templates.render("make")
    assert "carrier_offset=-5000.0" in radios.templates.render("make")
    for block in (channel, radios):
        assert eval(block.templates.render("make"), names).input_signature().max_streams() == 4


@pytest.mark.parametrize("path", sorted(STORED.glob("*.grc")), ids=lambda path: path.stem)
def test_released_flowgraphs_open_whole(platform, path):
    data = platform.parse_flow_graph(str(path))
    graph = opened(platform, data)
    assert not edit(graph.options_block) and len(graph.connections) == len(data["connections"])
