"""The dialogs and forms that more than one page opens."""
