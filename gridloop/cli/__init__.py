"""Commands, progress and messages for people."""

EXIT_STATUS = {"complete": 0, "failed": 1, "bad input": 2, "collapsed": 3, "interrupted": 130}
