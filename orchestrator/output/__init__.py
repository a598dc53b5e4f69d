"""What a solve shows and stores as it runs. Each listens to the ledger."""
