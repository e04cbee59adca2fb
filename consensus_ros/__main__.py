from consensus_ros.cli.main import entry_point

entry_point()
